"""Which format a file is in, and which module reads it.

To add a format, write a module that meets `layout.Format` and list it in `_READERS`.
"""

import importlib
import re
from typing import cast

from hdfs_tools.errors import InputError
from hdfs_tools.inputs import compression
from hdfs_tools.inputs.layout import Format
from hdfs_tools.inputs.numbered import metis_header
from hdfs_tools.inputs.sample import COMMENTS, Sample
from hdfs_tools.own_folders import GRAPH_MARK
from hdfs_tools.prepared.arrays import SIGNATURE

SEEKING = ("parquet", "ORC", "Feather", "Arrow stream")  # so they are unpacked if they come compressed
ARROW = (*SEEKING, "JSON Lines")
DOCUMENTS = ("xlsx", "GraphML", "GEXF", "GML", "Pajek")  # the driver converts them: see `copies`

# Imported on demand, so that a task that reads text does not pay for Parquet.
_READERS = {
    "delimited": "hdfs_tools.inputs.delimited.format",
    **dict.fromkeys(ARROW, "hdfs_tools.inputs.arrow.format"),
    "Matrix Market": "hdfs_tools.inputs.numbered.matrix_market",
    "DIMACS": "hdfs_tools.inputs.numbered.dimacs",
    "METIS": "hdfs_tools.inputs.numbered.metis",
    "compressed graph": "hdfs_tools.inputs.compressed_graph",
    "prepared graph": "hdfs_tools.inputs.prepared_graph",
    "history": "hdfs_tools.inputs.snapshot",
    "declared": "hdfs_tools.inputs.numbered.declared",
}

_BINARY = {
    "compressed graph": rb"\x89graphmr\r\n",
    "arrays": re.escape(SIGNATURE),
    "parquet": rb"PAR1(\x15|.{0,64}\x00)",
    "ORC": rb"ORC([^\x00]{0,4096}\x00|[\x02-\x08\x0e-\x19])",
    "Feather": rb"ARROW1\x00",
    "Arrow stream": rb"\xff\xff\xff\xff...\x00",
    "an OpenDocument file": rb"PK\x03\x04.{26}mimetype",
    "xlsx": rb"PK\x03\x04.*(xl/|\[Content_Types\]\.xml)",
    "an Excel workbook (xls)": rb"\xd0\xcf\x11\xe0",
    "a tar archive": rb".{257}ustar(\x00|  \x00)",
    "Feather of version 1": rb"FEA1\x00",
    "a NumPy array": rb"\x93NUMPY",
    "an SQLite database": rb"SQLite format 3\x00",
    "a Hadoop SequenceFile": rb"SEQ[\x04-\x06]",
    "Avro": rb"Obj\x01",
}
_TEXT = {
    "Matrix Market": rb"\s*%%?MatrixMarket",
    "DIMACS": rb"(?:\s*+c(?:[ \t][^\r\n]*+)?[\r\n])*+\s*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+",
    "Pajek": COMMENTS + rb"\*(vertices[ \t]+\d|network\b|(arcs|edges)\s)",
    "GraphML": rb"\s*(<[?!].*)?<graphml\b",
    "GEXF": rb"\s*(<[?!].*)?<gexf\b",
    "XML or HTML": rb"\s*<(\?xml|!doctype|html)\b",
    "GML": COMMENTS + rb"(?:(?:creator|version)\b[^\r\n]*+\s*+)*+graph\s*\[",
    "Graphviz DOT": COMMENTS + rb'(strict\s+)?(di)?graph(\s+(\w+|"[^"]*"))?\s*\{\s',
    # A line that stands alone and holds lists or objects is a whole document.
    "JSON Lines": rb'\s*\{[ \t]*"[^"\r\n]*"[ \t]*:([^\r\n]*\}[ \t]*[\r\n]\s*[^\s,\]]|[^\r\n\[{]*\}\s*\Z)',
    "JSON": rb'\s*(\[\s*)?\{\s*"[^"\r\n]*"\s*:|\s*\[\s*\[',
    "a Git LFS pointer": rb"version https://git-lfs",
}
_ENDING = re.compile(r"\.(\w+?)(\.(gz|bz2|xz|zst|zip))?$")
_SQUARE_SIZE = re.compile(COMMENTS + rb"(\d+)[ \t]+\1[ \t]+\d+[ \t]*[\r\n]")
_CONTROL = re.compile(rb"[\x00\x02-\x08\x0e-\x19]")  # without the signs that Hive and others delimit with
_BINARY_SHARE = 0.03  # random bytes have 8% of these; text with a stray one has far fewer
_TEXT_BYTES = 64 << 10  # every signature lies well within this


def reader(name: str) -> Format:
    return cast(Format, importlib.import_module(_READERS[name]))


def identify(sample: Sample) -> str:
    """The name of a format that can be read. Any other is refused by its name."""
    name = _recognise(sample)
    if name == "arrays":
        raise InputError(
            f"{sample.name}: this is a part of a prepared graph; name its folder. If you did, the graph is "
            f"damaged, as its {GRAPH_MARK} is missing"
        )
    if name not in (*_READERS, *DOCUMENTS):
        raise InputError(
            f"{sample.name}: the file is {name}, which graphmr does not read; "
            "save its edges as delimited text (such as CSV) or as Parquet"
        )
    return name


def _recognise(sample: Sample) -> str:
    if sample.own_delimiter:
        return "delimited"
    for name, signature in _BINARY.items():
        if re.match(signature, sample.head, re.S):
            packed = name == "compressed graph" and sample.compression
            return f"a compressed graph inside {sample.compression}" if packed else name
    codec = sample.name.rpartition(".")[2].lower()
    if (
        codec in ("snappy", "lz4", "lzo", "deflate")
        and not sample.compression
        and re.search(rb"^x[\x01^\xda]|[\x00\x18]", sample.head[:16])
    ):
        raise InputError(
            f"{sample.name}: graphmr does not read text that is compressed as .{codec}; `hadoop fs -text` "
            f"unpacks it"
        )
    if compression.detect(sample.head):
        return "compressed twice" if sample.compression else "an office document"
    text = sample.text[:_TEXT_BYTES].removeprefix(b"\xef\xbb\xbf")
    for name, signature in _TEXT.items():
        if re.match(signature, text, re.S | re.I):
            return name
    ending = match[1] if (match := _ENDING.search((sample.zipped_name or sample.name).lower())) else ""
    if ending == "mtx" and _SQUARE_SIZE.match(text):
        return "Matrix Market"  # without its banner, and its size must not pass for an edge
    if metis_header.fits(text, sample.whole and len(sample.text) <= _TEXT_BYTES, ending):
        return "METIS"
    if len(_CONTROL.findall(text[:4096])) > max(2, _BINARY_SHARE * len(text[:4096])):
        return "binary data (or text that needs --encoding)"
    return "delimited"
