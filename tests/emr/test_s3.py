"""hdfs_tools.storage on S3. It is here for the moto server."""

import errno
import random

import pytest
from botocore.exceptions import ClientError

from hdfs_tools import storage
from hdfs_tools.storage import s3_client, s3_streams
from tests.emr.moto_account import BUCKET


def fill(aws, *names):
    for name in names:
        storage.write_bytes(f"{aws.root}/{name}", name.encode())


@pytest.fixture
def on_copy(aws):
    """Registers a function that sees the key of each server-side copy."""
    events, event = s3_client.bucket(BUCKET).client.meta.events, "provide-client-params.s3.CopyObject"
    yield lambda see: events.register(event, lambda params, **_: see(params["Key"]), unique_id="test")
    events.unregister(event, unique_id="test")


def test_files_are_listed_and_read_by_range(aws):
    fill(aws, "in/a b+é%20.tsv", "in/deep/c")
    listed = storage.listing(f"{aws.root}/in")
    assert [(entry.name, entry.is_dir) for entry in listed] == [("a b+é%20.tsv", False), ("deep", True)]
    assert storage.glob(f"{aws.root}/i?/*.tsv") == [storage.stat(listed[0].uri)]
    with storage.open_read(f"{aws.root}/in/deep/c") as file:
        assert (file.seek(3), file.read(4), file.read()) == (3, b"deep", b"/c")
        assert (file.seek(99), file.read(1)) == (99, b"")
    assert storage.listing(listed[0].uri) == []


@pytest.mark.parametrize("uri", [f"s3://{BUCKET}/absent", "s3://no-such-bucket/absent"])
def test_what_is_missing(aws, uri):
    assert (storage.stat(uri), storage.listing(uri)) == (None, [])
    storage.delete(uri)
    with pytest.raises(FileNotFoundError):
        storage.read_bytes(uri)


def test_delete_spares_neighbours_and_leaves_no_marker(aws):
    fill(aws, "a/out/1", "a/out/2", "a/out-2", "b/only")
    storage.makedirs(f"{aws.root}/empty")
    storage.delete(f"{aws.root}/a/out")
    storage.delete(f"{aws.root}/b/only")
    assert aws.objects() == ["a/out-2"]


def test_only_the_first_create_wins(aws):
    storage.create(f"{aws.root}/lock", b"first")
    with pytest.raises(FileExistsError):
        storage.create(f"{aws.root}/lock", b"second")
    assert storage.read_bytes(f"{aws.root}/lock") == b"first"


def test_a_renamed_folder_gets_its_success_last(aws, on_copy):
    fill(aws, "draft/_SUCCESS", "draft/part-0", "draft/part-1")
    copied = []
    on_copy(copied.append)
    storage.rename(f"{aws.root}/draft", f"{aws.root}/out")
    assert aws.objects() == ["out/_SUCCESS", "out/part-0", "out/part-1"]
    assert copied[-1].endswith("_SUCCESS")


def test_a_failed_rename_leaves_only_the_source(aws, on_copy):
    def refuse(key):
        if key.endswith("part-1"):
            raise ClientError({"Error": {}, "ResponseMetadata": {"HTTPStatusCode": 403}}, "CopyObject")

    fill(aws, "draft/_SUCCESS", "draft/part-0", "draft/part-1")
    on_copy(refuse)
    with pytest.raises(PermissionError):
        storage.rename(f"{aws.root}/draft", f"{aws.root}/out")
    assert aws.objects() == ["draft/_SUCCESS", "draft/part-0", "draft/part-1"]


def test_a_file_of_several_parts(aws):
    first = random.Random(0).randbytes(s3_streams.PART_BYTES)
    with storage.open_write(f"{aws.root}/large") as file:
        file.write(first)
        file.write(b"end")
    assert storage.read_bytes(f"{aws.root}/large") == first + b"end"


@pytest.mark.parametrize("size", [10, s3_streams.PART_BYTES])
def test_a_write_that_fails_or_is_dropped_changes_nothing(aws, size):
    fill(aws, "kept")
    with pytest.raises(OSError, match="source"), storage.open_write(f"{aws.root}/kept") as file:
        file.write(bytes(size))
        raise OSError(errno.EIO, "the source broke")
    storage.open_write(f"{aws.root}/dropped").write(b"half")
    assert (aws.objects(), storage.read_bytes(f"{aws.root}/kept")) == (["kept"], b"kept")
    assert "Uploads" not in aws.s3.list_multipart_uploads(Bucket=BUCKET)
