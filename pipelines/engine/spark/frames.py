"""Spark's DataFrames as input and result. Executors write and read them as Parquet."""

import importlib
import os
from typing import Any

import pyarrow as pa

from hdfs_tools import storage
from hdfs_tools.errors import UsageError


def is_frame(value: Any) -> bool:
    return type(value).__module__.startswith("pyspark.")


def spelled_for_spark(uri: str) -> str:
    """A bare path would be one on Spark's default file system, and only EMR knows `s3://`."""
    if storage.is_local(uri):
        return f"file://{uri}"
    return uri.replace("s3://", "s3a://", 1) if not os.path.isdir("/usr/share/aws/emr") else uri


def save(frame: Any, folder: str) -> list[str]:
    """Returns the files."""
    frame = frame.to_spark() if type(frame).__module__.startswith("pyspark.pandas") else frame
    frame.write.parquet(spelled_for_spark(folder))
    return [entry.uri for entry in storage.listing(folder) if entry.name.startswith("part-")]


def _known_to_spark(kind: pa.DataType) -> pa.DataType:
    """As Spark itself reads such a column of Parquet."""
    if pa.types.is_unsigned_integer(kind):
        return pa.decimal128(20) if kind.bit_width == 64 else pa.type_for_alias(f"int{2 * kind.bit_width}")
    return kind


def load(uri: str | None, table: Any) -> Any:
    """From Parquet at `uri`, or else from what `table()` gives."""
    spark = importlib.import_module("pipelines.engine.spark.connection").active()
    if spark is None:
        raise UsageError("there is no active SparkSession: start one, or run with runner='spark'")
    if uri:
        return spark.read.parquet(spelled_for_spark(uri))
    held = table()
    held = held.cast(pa.schema(field.with_type(_known_to_spark(field.type)) for field in held.schema))
    schema = importlib.import_module("pyspark.sql.pandas.types").from_arrow_schema(held.schema)
    return spark.createDataFrame(list(zip(*held.to_pydict().values(), strict=True)), schema)
