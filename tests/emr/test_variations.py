"""What differs between regions, releases, policies and S3 servers."""

import json
from types import SimpleNamespace

import deltalake
import pyarrow as pa
import pytest

import pipelines
from emr import logs
from emr.cluster import Cluster
from hdfs_tools import storage
from hdfs_tools.inputs import delta, files
from hdfs_tools.storage import s3_client, s3_streams
from pipelines.engine.spark.connection import executor_size
from tests.emr.moto_account import response
from tests.emr.test_s3_faults import own_clients, put, refusal  # noqa: F401 - a fixture


def test_an_executor_fits_the_container_that_emr_sizes_for_its_own():
    emr = {"spark.executor.memory": "9486M", "spark.executor.cores": "4"}
    for memory, cores in (1 << 30, "4"), (4 << 30, "1"):
        sized = executor_size(emr, {}, memory)
        assert (
            sum(int(sized[f"spark.executor.{key}"][:-1]) for key in ("memory", "memoryOverhead"))
            == 9486 + 384
        )
        assert sized["spark.executor.cores"] == cores
    assert executor_size(emr, emr, 1 << 30) == {"spark.executor.memoryOverhead": "6080m"}


def test_a_release_that_is_only_spark(aws):
    options = {**aws.options, "release": "emr-spark-8.0.0", "dry_run": True}
    assert pipelines.degrees([(1, 2)], engine="spark", **options).summary["request"]["Applications"] == [
        {"Name": "Spark"}
    ]
    with pytest.raises(pipelines.UsageError, match="--engine spark"):
        pipelines.degrees([(1, 2)], **options)


def test_a_region_without_the_idle_timeout(aws):
    def refuse(request, **_):
        if "AutoTerminationPolicy" in json.loads(request.body):
            return response(
                400, {"__type": "ValidationException", "message": "Auto-termination is not available"}
            )

    aws.hooks["before-send.emr.RunJobFlow"] = refuse
    with pytest.warns(pipelines.GraphmrWarning, match="no idle timeout"):
        assert pipelines.degrees([(1, 2)], detach=True, **aws.options).summary["cluster_id"] == aws.cluster.id


def test_a_step_that_emr_does_not_cancel(aws):
    joined = pipelines.degrees(
        [(1, 2)], detach=True, cluster_id=aws.someone_elses_cluster(), **aws.options
    ).summary
    failed = {
        "CancelStepsInfoList": [{"StepId": joined["step_id"], "Status": "FAILED", "Reason": "too late"}]
    }
    aws.hooks["before-send.emr.CancelSteps"] = lambda **_: response(200, failed)
    with pytest.raises(pipelines.JobError, match=r"did not cancel.*too late"):
        pipelines.emr_terminate(joined["cluster_id"])


def test_s3_is_first_asked_in_the_region_that_was_given(aws, monkeypatch):
    monkeypatch.setattr(s3_client, "_region", None)
    scopes = []
    aws.hooks["before-send.s3.HeadBucket"] = lambda request, **_: scopes.append(
        request.headers["Authorization"]
    )
    pipelines.degrees([(1, 2)], dry_run=True, region="us-gov-west-1", **aws.options)
    storage.stat(aws.root)
    assert b"/us-gov-west-1/s3/" in scopes[0]


@pytest.mark.parametrize(("setting", "sent"), [("when_required", False), ("when_supported", True)])
def test_a_multipart_upload_follows_the_checksum_setting(aws, monkeypatch, setting, sent):
    monkeypatch.setenv("AWS_REQUEST_CHECKSUM_CALCULATION", setting)
    headers = []
    aws.hooks["before-send.s3"] = lambda request, **_: headers.extend(request.headers)
    storage.write_bytes(f"{aws.root}/large", bytes(s3_streams.PART_BYTES + 1))
    assert any("checksum" in name.lower() for name in headers) == sent


def test_a_listing_whose_first_page_is_empty(aws):
    put(aws, {"in/part-0": b"1 2\n"})

    def empty_first(params, **_):
        if "continuation-token" not in params["query_string"]:
            return response(200, {}), {"IsTruncated": True, "NextContinuationToken": "start"}
        params["url"] = params["url"].replace("&continuation-token=start", "")

    aws.hooks["before-call.s3.ListObjectsV2"] = empty_first
    assert storage.stat(f"{aws.root}/in").is_dir
    storage.delete(f"{aws.root}/in")
    assert aws.objects() == []


@pytest.mark.slow
def test_a_policy_that_allows_writing_only_within_the_output(aws, scratch):
    def only_within(request, **_):
        return (
            refusal(403, "AccessDenied") if request.method == "PUT" and "/out/" not in request.url else None
        )

    aws.hooks["before-send.s3"] = only_within
    for edges in [(1, 2)], [(1, 2), (2, 3)]:
        result = pipelines.degrees(edges, output=f"{aws.root}/out", overwrite=len(edges) > 1)
        assert result.table.num_rows == len(edges) + 1
        assert sorted(entry.name for entry in storage.listing(f"{aws.root}/out")) == [
            "_SUCCESS",
            "part-00000.parquet",
        ]


def test_a_delta_table_takes_no_request_for_each_of_its_files(aws, tmp_path):
    for number in range(12):
        deltalake.write_deltalake(tmp_path / "t", pa.table({"src": [number], "dst": [0]}), mode="append")
    deltalake.DeltaTable(tmp_path / "t").create_checkpoint()
    put(
        aws,
        {
            str(path.relative_to(tmp_path)): path.read_bytes()
            for path in tmp_path.rglob("*")
            if path.is_file()
        },
    )
    asked = []
    aws.hooks["before-send.s3"] = lambda request, **_: asked.append(request.url)
    assert len(list(files.expand([f"{aws.root}/t"]))) == 12
    assert not any("part-" in url for url in asked)


@pytest.mark.parametrize(
    ("endings", "whole"),
    [
        (["0000000001.0000000002.parquet", "0000000002.0000000002.parquet"], True),
        (["0000000001.0000000002.parquet"], False),
        (["3f2b8c1e-0000-4000-8000-000000000001.json"], True),
    ],
)
def test_a_log_is_read_from_its_last_whole_checkpoint(tmp_path, endings, whole):
    for name in [
        *(f"{version:020}.json" for version in range(4)),
        *(f"{2:020}.checkpoint.{each}" for each in endings),
    ]:
        (tmp_path / name).touch()
    assert min(entry.name for entry in delta._log(str(tmp_path))).startswith(f"{2 * whole:020}")


def test_a_factor_for_the_overhead_is_kept():
    known = {"spark.executor.memory": "8g", "spark.executor.memoryOverheadFactor": "0.5"}
    assert executor_size(known, {}, 1 << 30) == {}


def test_the_free_plan_is_explained():
    status = {
        "State": "TERMINATED_WITH_ERRORS",
        "StateChangeReason": {"Message": "The specified instance type is not eligible for Free Tier."},
    }
    cluster = Cluster(SimpleNamespace(describe_cluster=lambda **_: {"Cluster": {"Status": status}}), "j-1")
    assert "Free plan" in str(logs.failure(cluster, None))
