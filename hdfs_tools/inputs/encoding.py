"""Any text encoding to UTF-8, which is all that the tokenizer reads."""

import codecs
from collections.abc import Iterable, Iterator

UTF8 = "utf-8"
_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, UTF8),
)
_PROBE_BYTES = 256  # a few lines: enough to see that every other byte is zero

# Undecodable bytes become a lone surrogate, which is not valid UTF-8 either. The tokenizer then
# refuses them with their line if they are in an id, and ignores them in a comment.
_KEEP_INVALID = "graphmr-keep-invalid"
codecs.register_error(_KEEP_INVALID, lambda error: ("\udcff", getattr(error, "end", 0)))


def detect(head: bytes, given: str | None) -> str:
    """What the file marks, else what was given, else UTF-8. A code page is never guessed."""
    for mark, marked in _MARKS:
        if head.startswith(mark):
            return marked
    name = codecs.lookup(given).name if given else None
    if name not in (None, "utf-16", "utf-32", "utf-8-sig"):
        return str(name)
    if name == "utf-32":
        return "utf-32-le" if head[:1] != b"\0" else "utf-32-be"
    even, odd = head[0:_PROBE_BYTES:2], head[1:_PROBE_BYTES:2]
    if 0 not in even and 2 * odd.count(0) > len(odd):
        return "utf-16-le"
    if 0 not in odd and 2 * even.count(0) > len(even):
        return "utf-16-be"
    return "utf-16-le" if name == "utf-16" else UTF8


def to_utf8(chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    if encoding == UTF8:
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)(_KEEP_INVALID)
    for chunk in chunks:
        yield decoder.decode(chunk).encode(UTF8, "surrogatepass")
    yield decoder.decode(b"", final=True).encode(UTF8, "surrogatepass")
