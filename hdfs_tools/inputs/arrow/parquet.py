"""Parquet as a `Container`, read so that a batch's memory does not follow the length of its values."""

import contextlib
import functools
import json
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools.columns import from_arrow, text_column, to_arrow
from hdfs_tools.inputs.arrow.container import HEAD_BYTES, ROW_BYTES, Container

_BUFFER_BYTES = 1 << 20  # about one page; without a buffer Arrow reads a whole column chunk at once
_DICTIONARY_BYTES = 2 << 20  # writers give up a dictionary at 1 MB
_INDEX_BYTES = 3  # for each row, of a dictionary that small
_PROBED_ROWS = 1 << 16


class ParquetGroups(Container):
    """Spark and Hive write times as INT96, which has nanoseconds and any year. Arrow's nanoseconds wrap round
    in 2262, so such times are read as microseconds unless the first rows need more."""

    counted = True

    def __init__(self, file: BinaryIO, notes: dict[str, Any] | None) -> None:
        import pyarrow.parquet as pq

        self._metadata = metadata = pq.read_metadata(file)
        self._open = functools.partial(
            pq.ParquetFile,
            file,
            metadata=metadata,
            buffer_size=_BUFFER_BYTES,
            pre_buffer=False,
            page_checksum_verification=True,
        )
        self._reader = functools.cache(
            lambda unit, coded=(): self._open(coerce_int96_timestamp_unit=unit, read_dictionary=list(coded))
        )
        self._leaves = [metadata.schema.column(place) for place in range(metadata.num_columns)]
        self._int96 = [leaf.path for leaf in self._leaves if leaf.physical_type == "INT96"]
        self.notes = notes or {"time_unit": "us"}
        self.schema = self._reader(self.notes["time_unit"]).schema_arrow
        groups = range(metadata.num_row_groups if metadata.num_rows else 0)
        self.groups = [metadata.row_group(group).num_rows for group in groups]

    def settle_types(self) -> None:
        if times := [name for name in self._int96 if name in self.schema.names and self.groups]:
            both = [next(self._reader(unit).iter_batches(_PROBED_ROWS, None, times)) for unit in ("us", "ns")]
            far, fine = map(sum, zip(*map(_far_and_fine, *(each.columns for each in both)), strict=True))
            self.notes = {"time_unit": "ns" if fine and not far else "us"}
            self.schema = self._reader(self.notes["time_unit"]).schema_arrow

    def bounds(self, group: int, name: str) -> pa.Array | None:
        places = [place for place, leaf in enumerate(self._leaves) if leaf.path == name]
        known = self._metadata.row_group(group).column(places[0]).statistics if places else None
        if not (known and known.has_min_max) or name in self._int96:
            return None
        kind, raw = self.schema.field(name).type, (known.min_raw, known.max_raw)
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        with contextlib.suppress(UnicodeDecodeError):
            if kind in (pa.string(), pa.large_string()):
                return text_column([each.decode() for each in raw]) if raw[0] else None
        if pa.types.is_signed_integer(kind) or kind in (pa.float32(), pa.float64()):
            return None if np.isnan(raw).any() else to_arrow(np.array(raw)).cast(kind)
        if kind == pa.date32():
            return to_arrow(np.array(raw, np.int32)).view(kind)
        if pa.types.is_timestamp(kind):  # the file's unit may be another than the schema's
            unit = json.loads(known.logical_type.to_json()).get("timeUnit")
            units = {"milliseconds": "ms", "microseconds": "us", "nanoseconds": "ns"}
            return to_arrow(np.array(raw)).view(pa.timestamp(units[unit])) if unit in units else None
        return None

    def batches(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        """Text that is stored as a dictionary stays one. Other text shows its length by its size."""
        chunks, count, coded, text_bytes = self._metadata.row_group(group), self.groups[group], [], 0
        for place, leaf in enumerate(self._leaves):
            if leaf.physical_type == "BYTE_ARRAY" and (
                leaf.path in names or leaf.path.split(".")[0] in names
            ):
                chunk = chunks.column(place)
                small = chunk.total_uncompressed_size <= _DICTIONARY_BYTES + _INDEX_BYTES * count
                if small and chunk.has_dictionary_page and leaf.logical_type.type in ("STRING", "NONE"):
                    coded.append(leaf.path)
                else:
                    text_bytes += chunk.total_uncompressed_size
        rows = max(1, min(rows, max(HEAD_BYTES, ROW_BYTES * rows) * count // max(1, text_bytes)))
        unit, times = self.notes["time_unit"], [name for name in names if name in self._int96]
        batches = self._reader(unit, tuple(coded)).iter_batches(rows, [group], names, use_threads=False)
        if not times:
            yield from batches
            return
        others = self._reader("us" if unit == "ns" else "ns").iter_batches(
            rows, [group], times, use_threads=False
        )
        for batch, other in zip(batches, others, strict=True):
            for name in times:
                far, fine = _far_and_fine(
                    *sorted((batch[name], other[name]), key=lambda each: each.type.unit == "ns")
                )
                if far and unit == "ns":
                    raise pa.ArrowNotImplementedError(
                        f"column {name!r} has both nanoseconds and years past 2262; save it as microseconds"
                    )
                self.tally["times_cut"] += fine * (unit == "us")
            yield batch


def _far_and_fine(micro: pa.Array, nano: pa.Array) -> tuple[int, int]:
    """Of the same times in two units: how many nanoseconds cannot hold, and how many need them."""
    coarse, exact = (from_arrow(pc.drop_null(each).view(pa.int64())) for each in (micro, nano))
    far = np.abs(coarse) >= 2**63 // 1000
    return int(np.count_nonzero(far)), int(np.count_nonzero((coarse * 1000 != exact) & ~far))
