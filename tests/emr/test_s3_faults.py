"""Keys that no file system could hold, faults that pass, and buckets read without credentials."""

import base64
import hashlib
import io
import json
from urllib.parse import parse_qs, unquote, urlsplit

import pytest
from botocore import exceptions
from botocore.awsrequest import AWSResponse
from botocore.httpsession import URLLib3Session

import pipelines
from hdfs_tools import storage
from hdfs_tools.inputs import files
from hdfs_tools.storage import s3_client
from tests.emr.moto_account import BUCKET, REGION


class Body(io.BytesIO):
    def stream(self):
        yield self.read()


def refusal(status, code):
    return AWSResponse("", status, {}, Body(f"<Error><Code>{code}</Code></Error>".encode()))


def put(aws, objects):
    for name, data in objects.items():
        aws.s3.put_object(Bucket=BUCKET, Key=f"{aws.root.rpartition('/')[2]}/{name}", Body=data)


def rows(uri):
    return sorted(storage.read_bytes(entry.uri) for _, entry in files.expand([uri]))


@pytest.fixture(autouse=True)
def own_clients(monkeypatch):
    """A test's hooks reach the clients, and leave with them."""
    monkeypatch.setattr(s3_client, "ATTEMPTS", 1)
    s3_client._bucket.cache_clear()
    yield
    s3_client._bucket.cache_clear()


@pytest.mark.parametrize("given", ["in/m", "in/m/", "in/m/*", "in"])
def test_an_empty_object_does_not_hide_the_folder_of_its_name(aws, given):
    put(aws, {"in/m": b"", "in/m/part-0": b"1 2\n"})
    assert rows(f"{aws.root}/{given}") == [b"1 2\n"]


def test_an_object_with_rows_and_a_folder_of_its_name_are_not_guessed_between(aws):
    put(aws, {"in/m": b"1 2\n", "in/m/part-0": b"3 4\n"})
    assert rows(f"{aws.root}/in") == [b"1 2\n", b"3 4\n"]
    with pytest.raises(pipelines.InputError, match="both an object and a folder"):
        rows(f"{aws.root}/in/m")


@pytest.mark.parametrize("given", ["d", "d/*"])
def test_keys_with_doubled_slashes_are_read(aws, given):
    put(aws, {"d/part-0": b"0", "d//part-0": b"1", "d///deep//part-2": b"2", "d//_SUCCESS": b"", "d/": b""})
    assert rows(f"{aws.root}/{given}") == [b"0", b"1", b"2"]


@pytest.mark.slow
def test_such_keys_give_the_whole_graph(aws):
    put(aws, {"m": b"", "m/part-0": b"1 2\n2 3\n", "m//part-1": b"3 1\n"})
    assert pipelines.triangles(f"{aws.root}/m").summary["triangles"] == 1


@pytest.mark.parametrize(
    "fault",
    [
        (503, "SlowDown"),
        (400, "Throttling"),
        (400, "ExpiredToken"),
        exceptions.ConnectionClosedError(endpoint_url="s3"),
        exceptions.NoCredentialsError(),
        exceptions.CredentialRetrievalError(provider="iam-role", error_msg="timed out"),
        RuntimeError("Credentials were refreshed, but the refreshed credentials are still expired."),
    ],
    ids=repr,
)
def test_a_fault_that_may_pass_is_a_plain_os_error(aws, fault):
    def send(**_):
        if failing and isinstance(fault, Exception):
            raise fault
        return refusal(*fault) if failing else None

    put(aws, {"a": b"rows"})
    uri, failing = f"{aws.root}/a", False
    aws.hooks["before-send.s3"] = send
    with storage.open_read(uri) as file:
        failing = True
        for act in (storage.stat, storage.listing, storage.read_bytes, storage.delete, lambda _: file.read()):
            with pytest.raises(OSError) as failure:
                act(uri)
            assert type(failure.value) is OSError
    failing = False
    assert storage.read_bytes(uri) == b"rows"


def test_an_answer_that_breaks_off_is_asked_for_again(aws):
    put(aws, {"a": b"rows"})
    cut = [AWSResponse("", 206, {"content-length": "4"}, Body(b"ro"))]
    aws.hooks["before-send.s3.GetObject"] = lambda **_: cut.pop() if cut else None
    assert (storage.read_bytes(f"{aws.root}/a"), cut) == (b"rows", [])


def test_an_object_replaced_in_the_middle_of_a_read_is_not_mixed(aws):
    put(aws, {"a": b"old"})
    with storage.open_read(f"{aws.root}/a") as file, pytest.raises(OSError, match="PreconditionFailed"):
        put(aws, {"a": b"new"})
        file.read()


def test_an_object_is_read_without_the_right_to_list(aws):
    put(aws, {"a": b"rows"})
    aws.hooks["before-send.s3.ListObjectsV2"] = lambda **_: refusal(403, "AccessDenied")
    assert rows(f"{aws.root}/a") == [b"rows"]
    with pytest.raises(PermissionError):
        storage.listing(aws.root)


def test_a_public_bucket_needs_no_credentials(aws, monkeypatch):
    aws.s3.create_bucket(Bucket="open", CreateBucketConfiguration={"LocationConstraint": REGION})
    aws.s3.put_object(Bucket="open", Key="g/part-0", Body=b"rows", ACL="public-read")
    resources = ["arn:aws:s3:::open", "arn:aws:s3:::open/*"]
    allow = {"Effect": "Allow", "Principal": "*", "Action": "s3:*", "Resource": resources}
    aws.s3.put_bucket_policy(Bucket="open", Policy=json.dumps({"Statement": [allow]}))
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_DEFAULT_REGION"):
        monkeypatch.delenv(name)
    assert rows("s3://open/g") == [b"rows"]


def test_credentials_that_were_not_found_are_looked_for_again(aws, monkeypatch):
    def private(request, **_):
        return None if "Authorization" in request.headers else refusal(403, "AccessDenied")

    put(aws, {"a": b"rows"})
    aws.hooks["before-send.s3"] = private
    with monkeypatch.context() as patch, pytest.raises(OSError, match="no AWS credentials") as failure:
        patch.setattr("botocore.credentials.CredentialResolver.load_credentials", lambda _: None)
        storage.stat(f"{aws.root}/a")
    assert type(failure.value) is OSError
    assert storage.read_bytes(f"{aws.root}/a") == b"rows"


def test_our_own_object_is_known_when_its_answer_was_lost(aws):
    def landed_and_refused(request, **_):
        if request.method == "PUT" and not sent:
            sent.append(request)
            URLLib3Session().send(request)
            return refusal(412, "PreconditionFailed")

    sent, aws.hooks["before-send.s3"] = [], landed_and_refused
    storage.create(f"{aws.root}/lock", b"")
    with pytest.raises(FileExistsError):
        storage.create(f"{aws.root}/lock", b"")


def test_a_conflict_is_tried_again(aws):
    conflicts = [refusal(409, "ConditionalRequestConflict") for _ in range(2)]
    aws.hooks["before-send.s3"] = lambda request, **_: (
        conflicts.pop() if conflicts and request.method == "PUT" else None
    )
    storage.create(f"{aws.root}/commit", b"1")
    assert (storage.read_bytes(f"{aws.root}/commit"), conflicts) == (b"1", [])


def prefix_of(request):
    return parse_qs(urlsplit(request.url).query).get("prefix", [None])[0]


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["s3", "s3a"])
def test_a_policy_for_the_output_folder_alone(aws, scheme):
    folder = f"{aws.root.rpartition('/')[2]}/out/"

    def policy(request, **_):
        """Without the right to list the whole bucket, a missing key is denied too."""
        key, prefix = (
            unquote(urlsplit(request.url).path).removeprefix(f"/{BUCKET}").lstrip("/"),
            prefix_of(request),
        )
        if request.method == "POST" and not key:
            return None
        allowed = (key if prefix is None else prefix).startswith(folder)
        if not allowed or (request.method == "HEAD" and URLLib3Session().send(request).status_code == 404):
            return refusal(403, "AccessDenied")

    aws.hooks["before-send.s3"] = policy
    out = f"{scheme}://{BUCKET}/{folder}"
    for edges in [(1, 2)], [(3, 4)]:
        assert pipelines.degrees(edges, output=out, overwrite=True).table["vertex"].to_pylist() == [*edges[0]]


def test_a_directory_bucket_lists_only_folders_and_in_no_order(aws):
    def listing(request, **_):
        return refusal(400, "InvalidRequest") if (prefix_of(request) or "/")[-1] != "/" else None

    put(aws, {"d/a": b"1", "d/b": b"2", "dd": b"3"})
    aws.hooks["before-send.s3"] = listing
    aws.hooks["after-call.s3.ListObjectsV2"] = lambda parsed, **_: parsed.get("Contents", []).reverse()
    storage.rename(f"{aws.root}/d", f"{aws.root}/e")
    storage.delete(f"{aws.root}/dd")
    assert [entry.name for entry in storage.listing(aws.root)] == ["e"]
    assert [entry.name for entry in storage.listing(f"{aws.root}/e")] == ["a", "b"]


def test_a_store_that_insists_on_md5_can_delete(aws):
    def insist(request, **_):
        digest = base64.b64encode(hashlib.md5(request.body).digest())
        return (
            None
            if request.headers.get("Content-MD5") in (digest, digest.decode())
            else refusal(400, "MissingContentMD5")
        )

    put(aws, {"a": b"1"})
    aws.hooks["before-send.s3.DeleteObjects"] = insist
    storage.delete(f"{aws.root}/a")
    assert storage.stat(f"{aws.root}/a") is None
