"""GraphML, GEXF, GML and Pajek as NetworkX graphs."""

import io
import re
import warnings
from typing import Any
from xml.etree import ElementTree

from hdfs_tools.errors import InputError
from hdfs_tools.inputs import encoding, extras
from hdfs_tools.inputs.documents import pajek


def graph_of(kind: str, content: bytes, charset: str, name: str, once: bool) -> tuple[Any, list[str]]:
    """The graph, and any warnings. `once` is as for `pajek.parse`."""
    networkx = extras.load("networkx", "formats", f"{name}: a {kind} file")
    try:
        with warnings.catch_warnings(action="ignore"):  # of ports and untyped keys, which change no edge
            if kind in ("GraphML", "GEXF"):
                return _xml(networkx, kind, content), []
            text = b"".join(encoding.to_utf8([content], charset)).decode("utf-8-sig")
            graph = pajek.parse(networkx, text, once) if kind == "Pajek" else _gml(networkx, text)
    except UnicodeDecodeError:
        raise InputError(
            f"{name}: the text is not valid {charset}; name the encoding, as in --encoding cp1252"
        ) from None
    except Exception as error:  # NetworkX lets its parsers' own errors through
        raise InputError(f"{name}: the {kind} file cannot be read ({error})") from error
    labels = {node: str(label) for node, label in graph.nodes(data="label") if label not in (None, "")}
    if len(set(labels.values())) < max(len(graph), graph.graph.get("declared", 0) * (kind == "Pajek")):
        doubt = f"{name}: not every vertex has a label of its own, so the ids are the file's numbers"
        return graph, [doubt] if labels else []
    graph.graph.clear()
    for _, data in graph.nodes(data=True):
        del data["label"]
    return networkx.relabel_nodes(graph, labels), []


def _gml(networkx: Any, text: str) -> Any:
    """Few files that repeat an edge declare it, and NetworkX refuses the others."""
    if not re.search(r"\bmultigraph\s+1\b", text):
        text = re.sub(
            r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1 ", re.sub(r"\bmultigraph\s+0\b", "", text), count=1
        )
    return networkx.parse_gml(text, label="id")


def _xml(networkx: Any, kind: str, content: bytes) -> Any:
    """NetworkX passes over a second graph, and most nested ones, so the edges are counted beside it."""
    root = ElementTree.fromstring(content)
    listed = sum(each.tag.rpartition("}")[2] == "edge" for each in root.iter())
    if kind == "GEXF" and (dynamic := root.find("{*}graph[@mode='dynamic']")) is not None:
        dynamic.set("timeformat", "date")  # the one whose times NetworkX leaves as text, whatever they are
        content = ElementTree.tostring(root)
    # NetworkX knows the namespace of GEXF 1.3 in one spelling only, which differs between its versions.
    file = io.BytesIO(re.sub(rb"https?://(www\.)?gexf\.net/1\.3", b"http://www.gexf.net/1.2draft", content))
    graph = (
        networkx.read_graphml(file, force_multigraph=True) if kind == "GraphML" else networkx.read_gexf(file)
    )
    if graph.number_of_edges() < listed:
        raise ValueError(
            f"only {graph.number_of_edges():,} of its {listed:,} edges are distinct edges of its first graph"
        )
    for *_, data in graph.edges(data=True):
        data.pop("id", None)
        data.update(graph.graph.get("edge_default", {}) | data)
    return graph
