"""Estimates how many distinct ids several tasks saw, from the smallest of their hashes."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Column
from mr.kernels.wire import hash_text

KEPT = 1024  # the standard error is 1/√KEPT: 3%
_HASHES = 2**63 - 1  # ids that share a hash count once, so there must be far more hashes than ids
_SLICE = 1 << 17


def _hashes(ids: Column) -> Array:
    if columns.is_text(ids):
        return hash_text(*columns.text_buffers(ids)) & _HASHES
    return hash_text(8 * np.arange(len(ids) + 1), columns.as_column(ids).data.cast("B")) & _HASHES


def smallest_hashes(ids: Column, so_far: Sequence[int] = ()) -> list[int]:
    kept = np.array(so_far, np.int64)
    for (some,) in columns.slices((ids,), _SLICE):
        hashes = _hashes(some)
        kept = np.union1d(kept, hashes[hashes < (kept[-1] if len(kept) == KEPT else _HASHES)])[:KEPT]
    return kept.tolist()


def estimate(notes: Iterable[Sequence[int]]) -> int:
    hashes = sorted(set(itertools.chain(*notes)))[:KEPT]
    return len(hashes) if len(hashes) < KEPT else (KEPT - 1) * _HASHES // hashes[-1]
