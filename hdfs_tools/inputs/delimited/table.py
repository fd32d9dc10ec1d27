"""A sample whose delimiter and header are settled, and the layout that follows from it."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from hdfs_tools.errors import InputError
from hdfs_tools.ids import MISSING, integer_id, whole_id
from hdfs_tools.inputs import own_results
from hdfs_tools.inputs.choosing import values as evidence
from hdfs_tools.inputs.delimited.delimiter import delimiter_name
from hdfs_tools.inputs.delimited.dialect import Dialect
from hdfs_tools.inputs.delimited.header import Preamble, may_be_header
from hdfs_tools.inputs.delimited.rows import Lines, Row, usual_width
from hdfs_tools.inputs.delimited.window import LONG_LINE, MAX_LINE_BYTES
from hdfs_tools.inputs.glimpse import Glimpse
from hdfs_tools.inputs.layout import Fields, Layout, TableColumn
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.sample import MAX_SAMPLE_BYTES, Sample
from hdfs_tools.inputs.weights import Notation

_EXCEL_HINT = re.compile(rb'(?:\xef\xbb\xbf)?"?sep=([\t ,;|:])"?[,;\t]*(?:\r\n?|\n)')
_NOTATION_ROWS = 5000  # the first weights are often whole numbers, which show no decimal sign


def opening(sample: Sample, options: ReadOptions) -> tuple[Lines, int, str | None]:
    """The sample's whole lines, where its rows start, and the delimiter if that is sure: in a result of
    ours, or by Excel's `sep=`."""
    text = sample.text
    end = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
    if len(text) - end > MAX_LINE_BYTES:
        raise InputError(f"{sample.name}:{Lines(text).number(end)}: {LONG_LINE}")
    lines = Lines(
        text + b"\n" if sample.whole else text[:end],
        {None: "#%", "none": ""}.get(options.comments, options.comments or ""),
        verbatim=bool(sample.own_delimiter),
    )
    hint = _EXCEL_HINT.match(lines.text)
    return (lines, hint.end(), hint[1].decode()) if hint else (lines, 0, sample.own_delimiter)


@dataclass(frozen=True)
class SampledTable:
    sample: Sample
    lines: Lines
    mark: str
    rows: Sequence[Row]
    top: Preamble
    options: ReadOptions
    signed_ids: bool = False  # with no header too, a line that has a row's shape is no comment

    @property
    def header(self) -> list[str]:
        return self.rows[self.top.title].values if self.top.header else []

    @cached_property
    def body(self) -> Sequence[Row]:
        if not self.top.header:
            return self.rows[self.top.title :]
        return self.lines.rows(self.mark, self.rows[self.top.title].start, shape=self._header_shape)[1:]

    @property
    def _header_shape(self) -> int:
        return len(self.header) if self.options.comments is None else 0

    def glimpse(self, names: Sequence[str], width: int) -> Glimpse:
        """Two columns leave little to choose, and the first part of a table has chosen for the others."""
        rows = self.body
        if width > 2 and not self.sample.choices:
            rows = self.lines.rows(self.mark, rows[0].start, evidence.ROWS, self._header_shape)
        return Glimpse.of_rows(self.sample.name, names, width, [row.values for row in rows if row.values])

    def empty(self) -> Layout:
        if not self.sample.whole:
            raise InputError(f"{self.sample.name}: no rows in the first {MAX_SAMPLE_BYTES:,} bytes")
        signed = [line for line in self.lines.comments_above(len(self.lines.text)) if line[1:2].isalnum()]
        if (
            self.options.comments is None
            and not self.top.header
            and len(signed) > 1
            and all(re.search(rb"[,;|\s]", line) for line in signed)
        ):
            raise InputError(
                f"{self.sample.name}: every line begins with # or %; --comments none reads them as rows, and "
                "--comments '#%' confirms that the graph is empty"
            )
        table = [TableColumn(name, place) for place, name in enumerate(self.header)]
        return Layout(table=table, result_parts=own_results.parts_of_ids(self.header))

    def layout(self, glimpse: Glimpse, fields: Fields, max_fields: int, ragged: bool) -> Layout:
        names, start = glimpse.names, self.body[0].start
        ids = self._ids(names, fields, max_fields)
        text_ids = any(whole_id(each) is None for each in ids - MISSING) or (bool(ids) and ids <= MISSING)
        text_ids |= self.lines.verbatim and any(integer_id(each) is None for each in ids)
        shape = 0 if self.options.comments else len(self.header) or usual_width(self.body) or 1
        comments = self.lines.comments_above(start)
        like_rows = [line for line in comments if not names and self._is_like_a_row(line, shape, fields)]
        dialect = Dialect(
            compression=self.sample.compression,
            encoding=self.sample.encoding,
            delimiter=self.mark,
            names=names,
            fields=fields.ids,
            max_fields=max_fields,
            ragged=ragged,
            multiline=self.lines.has_open_quote(start),
            data_start=start,
            attributes=fields.attributes,
            weight=fields.weight,
            notation=self._notation(fields.weight),
            comments=self.lines.comments,
            shape=shape,
            shape_wins=self.top.header or self.signed_ids,
            verbatim=self.lines.verbatim,
            above=(len(comments), len(like_rows)),
        )
        shown = [*fields.ids, *([] if fields.weight is None else [fields.weight])]
        detected = {
            **self.sample.storage,
            "delimiter": delimiter_name(self.mark),
            "header": self.top.header,
            "title_lines": self.top.title,
            "columns": [names[field] if field < len(names) else str(field + 1) for field in shown],
        }
        first = self.mark.join(self.rows[self.top.title].values)[:80]
        if self.top.doubt:
            glimpse.warn(self.top.doubt)
        elif text_ids and not names and self.options.header is None and may_be_header(self.body, fields.ids):
            a_row = "an edge" if fields.ends == 2 else "a vertex"
            glimpse.warn(
                f"the first row, {first!r}, was read as {a_row}; --no-header confirms that, "
                "and --header takes it for the columns' names"
            )
        rows = max(len(self.body), self.sample.lines - self.lines.number(start))
        known = frozenset(ids if text_ids else ())
        return Layout(
            dataclasses.asdict(dialect),
            detected,
            rows,
            text_ids,
            fields=fields,
            table=[
                TableColumn(
                    glimpse.name(place),
                    place,
                    None,
                    Notation.of(column.values if self.options.where else ())[:2],
                )
                for place, column in enumerate(glimpse.columns)
            ],
            some_ids=known,
            result_parts=own_results.parts_of_ids(self.header),
            warnings=glimpse.warnings,
        )

    def _is_like_a_row(self, comment: bytes, shape: int, fields: Fields) -> bool:
        """Above the rows there are titles of any shape, so an id must also come again, or be signed too."""
        rows = Lines(comment + b"\n").rows(self.mark, shape=shape)
        seen = {value for row in self.body for value in row.values}
        seen |= {value for row in rows for value in row.values[1:] if value.startswith(row.values[0][0])}
        return bool(rows) and any(
            value in seen for place, value in enumerate(rows[0].values) if place in fields.ids
        )

    def _ids(self, names: Sequence[str], fields: Fields, max_fields: int) -> set[str]:
        """Those of rows that are not bad lines, since a skipped line must not make all ids text."""
        named = [names[field] for field in fields.ids if field < len(names)]
        found: set[str] = set()
        for row in self.body:
            if max(fields.ids) < len(row.values) <= (max_fields or len(row.values)):
                ids = [row.values[field] for field in fields.ids]
                if all(ids) and ids != named and not re.search("[\0\r\n\ufffd]", "".join(ids)):
                    found.update(ids)
        return found

    def _notation(self, weight: int | None) -> Notation:
        if weight is None or b"," not in self.lines.text:
            return Notation()
        for limit in (len(self.body), _NOTATION_ROWS):
            rows = self.lines.rows(self.mark, self.body[0].start, limit)
            values = [row.values[weight] for row in rows if weight < len(row.values)]
            if (notation := Notation.of(values)).decimal:
                break
        return notation
