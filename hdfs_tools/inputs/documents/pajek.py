"""Pajek's `.net`.

NetworkX's own parser is not used: it merges vertices that share a label, takes `*Edges` below `*Arcs` for
arcs, and takes the second neighbour in an `*Edgeslist` for a weight.
"""

import re
from typing import Any

MOST_UNNAMED = 100_000_000
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("*network", "*vertices", "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


def parse(networkx: Any, text: str, once: bool) -> Any:
    """The vertices that a line names, with any `label`; they are 1 to the graph's `declared`. Beside arcs, an
    edge is an arc each way, unless it is wanted `once`."""
    vertices, labels = range(0), dict[int, dict[str, str]]()
    links: dict[bool, list[tuple[int, int, dict[str, float]]]] = {True: [], False: []}  # by "is an arc"
    section, first_mode, cells = "", 0, 0
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if not words or line.lstrip().startswith(("%", "#")):
            continue
        try:
            found: list[tuple[int, int, dict[str, float]]] = []
            if words[0].startswith("*"):
                section, cells = words[0].lower(), 0
                if section not in _SECTIONS or (section == "*vertices" and vertices):
                    raise ValueError("only one network is read; save it alone, as .net")
                if section == "*vertices":
                    vertices = range(1, int(words[1]) + 1)
                    if vertices.stop > len(text) + MOST_UNNAMED:
                        raise ValueError(
                            f"over {MOST_UNNAMED:,} vertices are on no line; is the file damaged?"
                        )
                    first_mode = int(words[2]) if words[2:] else 0
            elif section == "*vertices":
                labels[int(words[0])] = {"label": words[1] if words[1:] else ""}
                if int(words[0]) not in vertices:
                    raise KeyError
            elif section == "*matrix":  # with two modes, the first has the rows and the second the columns
                for cell, value in enumerate(map(float, words), cells):
                    row, column = divmod(cell, len(vertices) - first_mode)
                    if value:
                        found.append((row + 1, first_mode + column + 1, {"weight": value}))
                cells += len(words)
            elif section.endswith("list"):
                found = [(int(words[0]), int(word), {}) for word in words[1:]]
            else:
                weighted = words[2:] and not words[2][:1].isalpha()  # or else how to draw it
                found = [(int(words[0]), int(words[1]), {"weight": float(words[2])} if weighted else {})]
            for link in found:
                if link[0] not in vertices or link[1] not in vertices:
                    raise KeyError
            links[section.startswith("*arcs") or (section == "*matrix" and not first_mode)] += found
        except KeyError:
            raise ValueError(
                f"line {number}: the vertices are 1 to {len(vertices)}, but it is {line[:80]!r}"
            ) from None
        except (ValueError, IndexError) as error:
            cause = error if words[0].startswith("*") else "numbers are expected"
            raise ValueError(f"line {number}: {cause}, in {line[:80]!r}") from None
    arcs, edges = links[True], links[False]
    graph = (networkx.MultiDiGraph if arcs else networkx.MultiGraph)(declared=len(vertices))
    graph.add_nodes_from(sorted(labels.items()))
    graph.add_edges_from(
        [*arcs, *edges, *((v, u, data) for u, v, data in edges if arcs and u != v and not once)]
    )
    return graph
