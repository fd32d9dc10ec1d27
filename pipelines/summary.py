"""A summary for people to read, on a terminal or in a notebook: the answer first, then the bookkeeping."""

import html
import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

# Ids are names, so they get no thousands separators.
ID_KEYS = frozenset(
    {
        "vertex",
        "source",
        "target",
        "path",
        "from",
        "to",
        "neighbours",
        "item",
        "component",
        "community",
        "strong",
        "parent",
        "other",
        "time",
        "worker",
    }
)
_OF_THE_INPUT = (
    "rows self_loops merged_rows comment_lines skipped_lines rows_below_min_weight weight directed ids "
    "rows_failing_where rows_excluded rows_with_null_end"
)
_OF_THE_RUN = (
    "algorithm partitions workers messages modelled_time first_edge_cut blocks moved_vertices hub_order "
    "query_seconds seconds jobs"
)
_BOOKKEEPING = frozenset([*_OF_THE_INPUT.split(), "detected", *_OF_THE_RUN.split()])
# These too are bookkeeping in a summary that has the key, while elsewhere they are the answer.
_BESIDE = {"messages": ("supersteps", "edge_cut", "imbalance"), "largest_component": ("rounds",)}
_USUAL = {"compression": (None, "none"), "encoding": ("utf-8",), "title_lines": (0,)}


class Section(NamedTuple):
    """Cells as text. Without a title, each row is a name and a figure; with one, the first is a header."""

    title: str
    rows: list[list[str]]


def _text(value: Any, key: str = "") -> str:
    if value is None or (isinstance(value, list) and not value):
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return str(value) if key in ID_KEYS else f"{value:,}"
    if isinstance(value, float) and key == "threshold":  # as it was given, since two may be very close
        return repr(value).removesuffix(".0")
    if isinstance(value, float):
        return f"{value:,.6f}".rstrip("0").rstrip(".") if abs(value) >= 1e-3 else f"{value:.3g}"
    if isinstance(value, dict):
        return ", ".join(f"{_spaced(name)} {_text(item, name)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return ("; " if _is_table(value) else " ").join(_text(item, key) for item in value)
    return printable(str(value))


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def _spaced(key: str) -> str:
    return printable(key.replace("_", " "))


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def of_records(title: str, records: list[dict[str, Any]]) -> Section:
    header = list(map(printable, records[0]))
    return Section(title, [header, *([_text(value, key) for key, value in row.items()] for row in records)])


def _how_it_was_read(detected: list[dict[str, Any]]) -> Iterator[list[str]]:
    for each in detected:
        facts = {key: value for key, value in each.items() if value not in _USUAL.get(key, ())}
        what, form, names = facts.pop("input", None), facts.pop("format"), facts.pop("columns", None)
        if storage := [facts.pop(key) for key in ("compression", "encoding") if key in facts]:
            yield ["stored as", ", ".join(map(_text, storage))]
        yield [f"{what} read as" if what else "read as", ", ".join(filter(None, [form, _text(facts)]))]
        if names:
            yield ["columns", ", ".join(map(_text, names))]


def sections(summary: dict[str, Any]) -> list[Section]:
    answer, tables, bookkeeping = list[list[str]](), [], list[list[str]]()
    later = _BOOKKEEPING.union(*(keys for key, keys in _BESIDE.items() if key in summary))
    for key, value in summary.items():
        if key == "detected":
            bookkeeping += _how_it_was_read(value)
        elif key == "routes":
            for each in value:
                bookkeeping.append(["route", f"{each['step']}: {each['route']}"])
                bookkeeping += (["", f"not {name}: {why}"] for name, why in each["passed_over"].items())
        elif key == "jobs":
            bookkeeping.append([key, _text(len(value))])
        elif _is_table(value):
            tables.append(of_records(_spaced(key), value))
        elif key == "directed" and "reached" in summary:
            answer.append([key, _text(value)])
        elif key != "warnings" and (key, value) != ("top", []):
            (bookkeeping if "jobs" in summary and key in later and answer else answer).append(
                [_spaced(key), _text(value, key)]
            )
    return [each for each in (Section("", answer), *tables, Section("", bookkeeping)) if each.rows]


def readable(summary: dict[str, Any]) -> str:
    """Without the warnings, which were printed as they came."""
    if summary.get("dry_run"):
        return json.dumps({key: value for key, value in summary.items() if key != "warnings"}, indent=2)
    if "log" in summary:
        return "\n".join(map(_text, summary["log"].expandtabs().splitlines()))
    paragraphs = []
    for title, rows in sections(summary):
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        paragraphs.append("\n".join([f"{title}:", *lines] if title else lines))
    return "\n\n".join(paragraphs)


def as_html(section: Section) -> str:
    def row(place: int, cells: list[str]) -> str:
        tags = ["th" if (place if section.title else at) == 0 else "td" for at in range(len(cells))]
        spelled = (
            f'<{tag} style="text-align: left">{html.escape(cell)}</{tag}>'
            for tag, cell in zip(tags, cells, strict=True)
        )
        return f"<tr>{''.join(spelled)}</tr>"

    caption = f"<caption>{html.escape(section.title)}</caption>" if section.title else ""
    return f"<table>{caption}{''.join(row(*each) for each in enumerate(section.rows))}</table>"
