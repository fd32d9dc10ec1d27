"""What the weights of an edge's repeated rows come to, by `--repeated`."""

import numpy as np

from hdfs_tools.columns import Array
from hdfs_tools.errors import InputError

MERGES = {"min": np.minimum, "max": np.maximum, "sum": np.add}


def merged(how: str, weights: Array, starts: Array) -> Array:
    """For a sum, each edge's weights must be in order, so that it does not depend on that of the lines."""
    with np.errstate(over="ignore"):
        found: Array = MERGES[how].reduceat(weights, starts)
    if how == "sum" and np.isinf(found).any():
        raise InputError("the weights of one edge add up to more than a float holds")
    return found
