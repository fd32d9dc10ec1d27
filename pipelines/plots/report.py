"""The page of `stats --report`: one file with no script and no link to anything else."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from pipelines.plots import canvas

VECTOR_POINTS = 1500  # more than this are drawn as an image inside the chart, to keep the page small
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 1120px;
       margin: 2em auto; padding: 0 1.2em }
h1 { font-size: 1.6em; margin: 0; overflow-wrap: anywhere } h2 { font-size: 1.05em; margin: 1.4em 0 .4em }
p, dt, th { color: #566173; font-weight: normal } p { margin: .2em 0 1em }
dl, main, section { display: grid; gap: .7em 1.6em }
dl { grid-template-columns: repeat(auto-fit, minmax(125px, 1fr)); gap: .6em }
main { grid-template-columns: repeat(auto-fit, minmax(290px, 1fr)) }
section { grid-template-columns: repeat(auto-fit, minmax(min(430px, 100%), 1fr)) }
dl div { display: grid; align-content: space-between;
         background: #f1f5fa; border-radius: 6px; padding: .6em .7em }
dt { font-size: .82em }
dd { margin: 0; font-size: 1.25em; font-weight: 600 } img { width: 100% }
table { border-collapse: collapse; width: 100%; font-size: .9em; font-variant-numeric: tabular-nums }
td, th { text-align: right; padding: .2em .5em; border-bottom: 1px solid #e3e8ef }
td:first-child, th:first-child { text-align: left; overflow-wrap: anywhere }
"""
_HEADLINES = (
    "vertices",
    "edges",
    "max_degree",
    "components",
    "largest_component",
    "triangles",
    "average_clustering",
    "transitivity",
)
_JOB_COLUMNS = ("name", "seconds", "reducers", "shuffled_records", "largest_reducer_records")


@dataclass(frozen=True)
class Findings:
    title: str
    by_degree: list[tuple[Any, ...]]  # as `ByDegree` gives them
    component_sizes: list[tuple[Any, ...]]  # (size, components)
    top: list[dict[str, Any]]


def _label(key: str) -> str:
    return key.replace("_", " ")


def _value(key: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if key == "seconds" else f"{value:.4f}"
    return escape(str(value)) if key in ("vertex", "name") else f"{value:,}"


def _table(title: str, rows: Iterable[dict[str, Any]], keys: Sequence[str]) -> str:
    head = "".join(f"<th>{_label(key).removesuffix(' records')}</th>" for key in keys)
    body = "".join(f"<tr>{''.join(f'<td>{_value(key, row[key])}</td>' for key in keys)}</tr>" for row in rows)
    return f"<div><h2>{title}</h2><table><tr>{head}</tr>{body}</table></div>"


def _chart(title: str, x: str, y: str, points: Iterable[tuple[float, float]]) -> str:
    shown = [(a, b) for a, b in points if a > 0 and b > 0]
    if not shown:
        return f"<div><h2>{title}</h2><p>Nothing to draw.</p></div>"
    drawing, (axes,) = canvas.figure(1, 1, 3.9, 3.0)
    marks = {"color": canvas.INK, "alpha": 0.7, "markersize": 4, "markeredgewidth": 0}
    axes.loglog(*zip(*shown, strict=True), "o", rasterized=len(shown) > VECTOR_POINTS, **marks)
    axes.set(xlabel=x, ylabel=y)
    axes.tick_params(which="minor", labelbottom=False, labelleft=False)
    image = base64.b64encode(canvas.svg(drawing)).decode()
    source = f"data:image/svg+xml;base64,{image}"
    return f'<div><h2>{title}</h2><img alt="{y} against {x}, log-log" src="{source}"></div>'


def page(summary: dict[str, Any], found: Findings) -> str:
    clustering = ((d, 2 * triangles / (n * d * (d - 1))) for d, n, triangles, _ in found.by_degree if d > 1)
    isolated = sum(n for d, n, *_ in found.by_degree if d == 0)
    headlines = "".join(
        f"<div><dt>{_label(key)}</dt><dd>{_value(key, summary[key])}</dd></div>" for key in _HEADLINES
    )
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(found.title)}: graphmr stats</title><style>{_STYLE}</style></head><body>
<h1>{escape(found.title)}</h1>
<p>{summary["rows"]:,} rows, of which {summary["merged_rows"]:,} were merged and
{summary["self_loops"]:,} were self-loops. {isolated:,} vertices have no edge.
The log-log charts leave out zeros.</p>
<dl>{headlines}</dl>
<main>
{_chart("Degree distribution", "degree", "vertices", (row[:2] for row in found.by_degree))}
{_chart("Component sizes", "vertices in the component", "components", found.component_sizes)}
{_chart("Clustering against degree", "degree", "mean clustering", clustering)}
</main>
<section>
{_table("Vertices of highest degree", found.top, ("vertex", "degree", "triangles", "clustering"))}
{_table("Jobs, and the records that they shuffled", summary["jobs"], _JOB_COLUMNS)}
</section>
</body></html>
"""
