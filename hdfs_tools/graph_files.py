"""GEXF and GraphML, written a batch at a time from tables of vertices and of edges."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import cells, columns, id_forms
from hdfs_tools.columns import joined

FORMS = ("gexf", "graphml")
# What XML forbids is spelt as Excel spells it, and so is the start of whatever looks like that already.
_FORBIDDEN = "\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff"
_TO_SPELL = re.compile(f"[{_FORBIDDEN}]|_(?=x[0-9A-F]{{4}}[_{_FORBIDDEN}])")
_MAY_NEED_SPELLING = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]|_x[0-9A-F]{4}_"
_ENTITIES = {
    "&": "&amp;",
    "<": "&lt;",
    ">": "&gt;",
    '"': "&quot;",
    "\n": "&#10;",
    "\r": "&#13;",
    "\t": "&#9;",
}
# NetworkX passes attributes on as keyword arguments, beside these.
_TAKEN = {
    "key",
    "networkx_key",
    "self",
    "u_for_edge",
    "v_for_edge",
    "u_of_edge",
    "v_of_edge",
    "node_for_adding",
}


class Elements(NamedTuple):
    """Vertices or edges. A batch has the id or the two ends as text, and then the attributes."""

    attributes: Sequence[pa.Field]
    batches: Iterable[Sequence[pa.Array]]


def _type_of(kind: pa.DataType) -> str:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_boolean(kind):
        return "boolean"
    if pa.types.is_integer(kind) and kind != pa.uint64():  # Java has no such long
        return "long"
    return "double" if pa.types.is_floating(kind) or pa.types.is_decimal(kind) else "string"


class GraphWriter:
    """`spelled` counts the texts that had to be, and `renamed` has the attributes that got a `_`."""

    def __init__(self, file: BinaryIO, form: str) -> None:
        self._file, self._gexf = file, form == "gexf"
        self.spelled, self.renamed = 0, list[str]()

    def write(self, vertices: Elements, edges: Elements, directed: bool) -> None:
        way, both = "directed" if directed else "undirected", {"node": vertices, "edge": edges}
        declared = "".join(
            line for what, each in both.items() for line in self._declared(what, each.attributes)
        )
        self._text('<?xml version="1.0" encoding="UTF-8"?>\n')
        if self._gexf:
            self._text(
                f'<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
                f'<graph defaultedgetype="{way}" mode="static">\n{declared}'
            )
        else:
            self._text(
                f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n{declared}'
                f'<graph edgedefault="{way}">\n'
            )
        for what, each in both.items():
            self._text(f"<{what}s>\n" if self._gexf else "")
            self._elements(what, each)
            self._text(f"</{what}s>\n" if self._gexf else "")
        self._text(f"</graph>\n</{'gexf' if self._gexf else 'graphml'}>\n")

    def _text(self, text: str) -> None:
        self._file.write(text.encode())

    def _declared(self, what: str, attributes: Sequence[pa.Field]) -> Iterator[str]:
        names = [field.name for field in attributes]
        yield f'<attributes class="{what}" mode="static">\n' if self._gexf and names else ""
        for place, field in enumerate(attributes):
            name = field.name
            if name in _TAKEN:
                self.renamed.append(name)
                while name in names:
                    name += "_"
            title = self._escaped(columns.text_column([name]))[0].as_py()
            key, kind = f"{what[0]}{place}", _type_of(field.type)
            if self._gexf:
                yield f'<attribute id="{key}" title="{title}" type="{kind}"/>\n'
            else:
                yield f'<key id="{key}" for="{what}" attr.name="{title}" attr.type="{kind}"/>\n'
        yield "</attributes>\n" if self._gexf and names else ""

    def _elements(self, what: str, elements: Elements) -> None:
        names, ends, done = [field.name for field in elements.attributes], 1 if what == "node" else 2, 0
        for batch in elements.batches:
            ids, rows = list(map(self._escaped, batch[:ends])), len(batch[0])
            values = dict(zip(names, map(self._spelled, batch[ends:]), strict=True))
            if what == "node":
                opening = ['<node id="', ids[0], '"']
                if self._gexf:
                    opening.append(joined(' label="', values.get("label", ids[0]), '"'))
            else:
                opening = ['<edge source="', ids[0], '" target="', ids[1], '"']
                if self._gexf:
                    opening += self._gexf_edge(names, batch[ends:], values, done, rows)
            tag = ('<attvalue for="{}" value="', '"/>') if self._gexf else ('<data key="{}">', "</data>")
            inner = [
                joined(tag[0].format(f"{what[0]}{place}"), each, tag[1])
                for place, each in enumerate(values.values())
            ]
            if self._gexf and inner:
                inner = ["<attvalues>", *inner, "</attvalues>"]
            pieces = [
                each if isinstance(each, str) else columns.null_as_empty(each)
                for each in (*opening, ">", *inner)
            ]
            self._file.write(columns.text_buffers(joined(*pieces, f"</{what}>\n"))[1])
            done += rows

    def _gexf_edge(
        self, names: list[str], typed: Sequence[pa.Array], spelled: dict[str, pa.Array], done: int, rows: int
    ) -> Iterator[pa.Array]:
        """Readers put an edge's own id over an attribute of that name, and Gephi drops an edge of weight
        0."""
        if "id" not in names:
            yield joined(' id="', columns.as_column(columns.to_arrow(np.arange(done, done + rows))), '"')
        weight = typed[names.index("weight")] if "weight" in names else None
        if weight is not None and _type_of(weight.type) in ("long", "double"):
            numbers = columns.from_arrow(weight.cast(pa.float64(), safe=False))
            usable = columns.to_arrow((numbers > 0) & np.isfinite(numbers))
            yield pc.if_else(usable, joined(' weight="', spelled["weight"], '"'), columns.EMPTY)

    def _spelled(self, column: pa.Array) -> pa.Array:
        """Null stays null."""
        text = cells.shown(column)
        if _type_of(column.type) == "double":  # as both Java and Python read them
            text = pc.replace_substring(pc.replace_substring(text, "inf", "Infinity"), "nan", "NaN")
        return id_forms.replaced(self._escaped(text), columns.from_arrow(column.is_null()))

    def _escaped(self, text: pa.Array) -> pa.Array:
        if pc.any(doubtful := pc.match_substring_regex(text, _MAY_NEED_SPELLING)).as_py():
            self.spelled += pc.sum(doubtful).as_py()
            text = columns.text_column(
                [_TO_SPELL.sub(lambda found: f"_x{ord(found[0]):04X}_", each) for each in text.to_pylist()]
            )
        data = bytes(columns.text_buffers(text)[1])
        for sign, entity in _ENTITIES.items():
            if sign.encode() in data:
                text = pc.replace_substring(text, sign, entity)
        return text
