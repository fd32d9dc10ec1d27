"""An S3 object as a file."""

import contextlib
import io
from typing import Any

from hdfs_tools.storage.ranges import RangeReader
from hdfs_tools.storage.s3_client import BROKEN_CONNECTION, os_errors

PART_BYTES = 8 << 20  # above S3's least of 5 MB, and small beside a task's memory
PARTS_PER_DOUBLING = 1000  # S3 takes 10,000 parts, which then hold 8 TB
BODY_ATTEMPTS = 3  # boto3 repeats a request, but not an answer that breaks off


def download(client: Any, bucket: str, key: str) -> RangeReader:
    """Each read is one request. It fails if the object has been replaced."""
    head = client.head_object(Bucket=bucket, Key=key)

    def fetch(start: int, count: int) -> bytes:
        def body() -> Any:
            span = f"bytes={start}-{start + count - 1}"
            return client.get_object(Bucket=bucket, Key=key, IfMatch=head["ETag"], Range=span)["Body"]

        with os_errors(f"s3://{bucket}/{key}"):
            for _ in range(BODY_ATTEMPTS - 1):
                stream = body()
                with contextlib.suppress(*BROKEN_CONNECTION):
                    return stream.read()
            return body().read()

    return RangeReader(head["ContentLength"], fetch)


class Upload(io.RawIOBase):
    """The object appears at `close`, and never after an error."""

    def __init__(self, client: Any, bucket: str, key: str) -> None:
        self._client, self._uri = client, f"s3://{bucket}/{key}"
        self._target = {"Bucket": bucket, "Key": key}
        # Other servers may refuse a checksum.
        wanted = client.meta.config.request_checksum_calculation == "when_supported"
        self._checksum = {"ChecksumAlgorithm": "CRC32"} if wanted else {}
        self._pending, self._written = bytearray(), 0
        self._parts: list[dict[str, Any]] = []

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._written

    def write(self, data: Any) -> int:
        if self.closed:
            raise ValueError(f"{self._uri} is closed")
        view = memoryview(data)
        self._pending += view
        self._written += view.nbytes
        if len(self._pending) >= PART_BYTES << len(self._parts) // PARTS_PER_DOUBLING:
            try:
                self._send_part()
            except BaseException:
                self._abandon()
                raise
        return view.nbytes

    def _send_part(self) -> None:
        with os_errors(self._uri):
            if "UploadId" not in self._target:
                begun = self._client.create_multipart_upload(**self._target, **self._checksum)
                self._target["UploadId"] = begun["UploadId"]
            number = len(self._parts) + 1
            sent = self._client.upload_part(
                **self._target, PartNumber=number, Body=self._pending, **self._checksum
            )
        receipt = {name: sent[name] for name in ("ETag", "ChecksumCRC32") if name in sent}
        self._parts.append({"PartNumber": number, **receipt})
        self._pending = bytearray()

    def close(self) -> None:
        if self.closed:
            return
        try:
            if self._parts and self._pending:
                self._send_part()
            with os_errors(self._uri):
                if self._parts:
                    self._client.complete_multipart_upload(
                        **self._target, MultipartUpload={"Parts": self._parts}
                    )
                else:
                    self._client.put_object(**self._target, Body=self._pending)
        except BaseException:
            self._abandon()
            raise
        super().close()

    def _abandon(self) -> None:
        if not self.closed and "UploadId" in self._target:
            # The error that brought us here is the one to show.
            with contextlib.suppress(OSError), os_errors(self._uri):
                self._client.abort_multipart_upload(**self._target)
        super().close()

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if kind is None:
            self.close()
        else:
            self._abandon()

    def __del__(self) -> None:
        self._abandon()  # the base class would close it, and so publish half a file
