"""Ways to run graphmr, graphs to run it on, and answers worked out without it."""

import contextlib
import csv
import io
import itertools
import json
import random
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import pytest

from pipelines.cli.main import main
from pipelines.commands.calling import implements
from pipelines.commands.declaration import Argument, Command


@dataclass
class Run:
    status: int
    stdout: str
    stderr: str
    output: Path | None = None

    @property
    def summary(self):
        return json.loads(self.stdout)

    def figures(self, *keys):
        return tuple(self.summary[key] for key in keys)

    def jobs(self, prefix=""):
        return [job for job in self.summary["jobs"] if job["name"].startswith(prefix)]

    @property
    def rows(self):
        """The table without its header. Ids are text if the summary says so; the rest are numbers."""
        header, *rows = read_delimited(self.output)
        ids = ID_COLUMNS if self.summary.get("ids") == "text" else ()
        kinds = [str if name in ids else json.loads for name in header]
        return [tuple(kind(value) for kind, value in zip(kinds, row, strict=True)) for row in rows]


ID_COLUMNS = {"vertex", "component", "community", "a", "b", "c", "source", "target"}


class Graphmr:
    """The command line, in this process."""

    def __init__(self, folder):
        self._folder, self._numbers = folder, itertools.count()

    def __call__(self, *arguments):
        """Run a command as given, whatever comes of it."""
        stdout, stderr = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
            try:
                status = main([str(argument) for argument in arguments])
            except SystemExit as stop:
                status = stop.code
        return Run(status, stdout.getvalue(), stderr.getvalue())

    def ok(self, *arguments):
        """Run a command that must succeed, for its summary. Plans assume two cores on any machine."""
        as_given = "--cores" in arguments or arguments[:2] == ("paths", "query")
        run = self(*arguments, "--json", *(() if as_given else ("--cores", 2)))
        assert run.status == 0, run.stderr
        return run

    def table(self, *arguments):
        """The same, for its rows too."""
        output = self._new_file("out")
        run = self.ok(*arguments, "-o", output)
        run.output = output
        return run

    def edges(self, rows):
        """A new file that holds an edge list."""
        return write_rows(self._new_file("edges"), rows)

    def _new_file(self, stem):
        return self._folder / f"{stem}-{next(self._numbers)}.tsv"


def declared(words, **roles):
    """Makes a function a command, so that it can be sent to EMR."""
    return implements(
        Command(words, "", "", "", [Argument("", "", name=name, role=roles[name]) for name in roles])
    )


def write_rows(path, rows):
    path.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    return path


def read_delimited(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter="," if path.suffix == ".csv" else "\t"))


def shuffled(items, seed=0):
    items = list(items)
    random.Random(seed).shuffle(items)
    return items


def path_edges(vertices, seed=0):
    """A path whose ids are in no order."""
    return list(itertools.pairwise(shuffled(range(vertices), seed)))


def messy_edges(vertices=150, seed=0):
    """Hubs, triangles and small components, with sparse and negative ids, repeats, both ways and loops."""
    pieces = [nx.powerlaw_cluster_graph(vertices, 5, 0.6, seed), nx.complete_graph(4), nx.path_graph(5)]
    graph = nx.disjoint_union_all(pieces)
    loop_only, *ids = random.Random(seed).sample(range(-(10**6), 10**12), len(graph) + 1)
    edges = [(ids[u], ids[v]) for u, v in graph.edges]
    extra = [*edges[::7], *((v, u) for u, v in edges[::3]), (ids[0], ids[0]), (loop_only, loop_only)]
    return shuffled(edges + extra, seed)


def simple_graph(edges):
    graph = nx.Graph(list(edges))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def degree_rows(graph):
    return sorted(graph.degree)


def component_rows(graph):
    return sorted(
        row for part in nx.connected_components(graph) for row in itertools.product(part, [min(part)])
    )


def triangle_rows(graph):
    closed = ((u, v, w) for u, v in graph.edges for w in nx.common_neighbors(graph, u, v))
    return sorted({tuple(sorted(triangle)) for triangle in closed})


def clustering_rows(graph):
    triangles, clustering = nx.triangles(graph), nx.clustering(graph)
    return [(v, graph.degree[v], triangles[v], pytest.approx(clustering[v])) for v in sorted(graph)]


# The table that each command must write, by NetworkX.
ORACLES = {
    "degrees": degree_rows,
    "components": component_rows,
    "triangles": triangle_rows,
    "clustering": clustering_rows,
}
