"""Files that tasks cannot read as they are, and the copies in the scratch space that they read instead."""

import dataclasses

from hdfs_tools import storage
from hdfs_tools.inputs import compression, files, formats, sample
from hdfs_tools.inputs.files import DataFile
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.sample import Sample
from hdfs_tools.inputs.spool import Spool


def is_needed(start: Sample) -> bool:
    return start.format in formats.DOCUMENTS or bool(start.compression and start.format in formats.SEEKING)


def make(
    start: Sample, entry: DataFile, options: ReadOptions, spool: Spool, of_vertices: bool
) -> tuple[list[Sample], list[str]]:
    """A sample of each copy, and any warnings."""
    kind, name, warnings = start.format, start.name, list[str]()
    with files.opened(start.uri, name) as file:
        content = compression.chunks(file, start.compression, name)
        if kind in formats.SEEKING:
            uris = [spool.keep(content, name)]
        elif kind == "xlsx":
            from hdfs_tools.inputs.documents import workbook

            text, warnings = workbook.sheet_text(b"".join(content), name, entry.sheet, of_vertices)
            uris, kind = [spool.keep([text], name)], "delimited"
        else:
            from hdfs_tools.inputs import memory
            from hdfs_tools.inputs.documents import graphs

            graph, warnings = graphs.graph_of(
                kind, b"".join(content), start.encoding, name, options.sums_edges(True)
            )
            tables = memory.document_tables(
                graph, name, graph.graph.get("declared", 0) if kind == "Pajek" else 0
            )
            uris, kind = [spool.table(each, name) for each in tables], "parquet"
    plain = dataclasses.replace(options, encoding="utf-8")
    samples = (sample.take(name, each, plain, start.choices) for each in map(storage.stat, uris) if each)
    return [dataclasses.replace(each, format=kind, keys=start.keys) for each in samples], warnings
