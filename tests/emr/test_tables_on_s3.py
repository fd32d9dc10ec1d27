"""Tables and documents on S3, as `-r emr` stages them."""

import zipfile

import deltalake
import openpyxl
import pyarrow as pa
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

import pipelines
from pipelines.commands.mining import DEGREES
from pipelines.options import Options
from pipelines.remote.staging import Staging


@pytest.mark.slow
def test_staged_tables_are_read_as_they_are_here(aws, tmp_path):
    def edge(u):
        return pa.table({"src": [u], "dst": [u + 1]})

    (lake := tmp_path / "lake").mkdir()
    for u in (100, 1):
        deltalake.write_deltalake(lake / "delta", edge(u), mode="overwrite", partition_by="src")
    pq.write_to_dataset(edge(2), lake / "hive", ["src"])
    pyarrow.orc.write_table(edge(3), lake / "orc")
    pyarrow.feather.write_feather(edge(4), lake / "feather")
    (lake / "json").write_text('{"src": 5, "dst": 6}\n')
    (lake / "gml").write_text("graph [ node [ id 6 ] node [ id 7 ] edge [ source 6 target 7 ] ]")
    with zipfile.ZipFile(lake / "zip", "w") as archive:
        archive.writestr("g", "7 8\n")
    book = openpyxl.Workbook()
    book.active.append([200, 201])
    book.create_sheet("B").append([8, 9])
    book.save(tmp_path / "g.xlsx")

    staging = Staging(aws.root, Options())
    staging.place({"graph": [lake, f"{tmp_path}/g.xlsx#B"]}, DEGREES)
    staging.upload()
    assert all(uri.startswith("s3://") for uri in staging.arguments["graph"])
    assert any("_delta_log" in uri for uri in staging.uploads)
    table = pipelines.degrees(**staging.arguments, runner="inline").table
    assert table.to_pydict() == {"vertex": list(range(1, 10)), "degree": [1, *[2] * 7, 1]}
