"""`graphmr blocks`."""

import contextlib
import math
from dataclasses import asdict, dataclass, replace
from typing import Any, Unpack

from hdfs_tools import indexing
from hdfs_tools.errors import DoesNotFit, InputError
from hdfs_tools.ids import Vertex, no_vertex
from mr.blocks.layout import ARC_BYTES, VERTEX_BYTES
from mr.blocks.manager import IMBALANCE, Balancing, Manager
from mr.blocks.one_task import MOST_VERTICES, START, AllSupersteps, Needs, program_bytes
from mr.blocks.program import BlockProgram
from mr.blocks.programs import PROGRAMS, CoreNumbers, MinValue
from mr.blocks.superstep import Values
from mr.core.feeding import MAIN, VERTICES
from mr.tables.select_rows import Find
from pipelines.commands.blocks import BLOCKS
from pipelines.commands.calling import implements
from pipelines.core.inputs import GraphInput
from pipelines.core.pipeline import Pipeline
from pipelines.core.weighted import Weighted, clean_weighted, open_weighted
from pipelines.drivers.blocks.checks import check_program, check_seed, program_named
from pipelines.drivers.blocks.supersteps import given_start, random_start, run_supersteps
from pipelines.engine.data import Data, Files, Finished
from pipelines.engine.plan import Plan
from pipelines.options import OptionArgs, Path
from pipelines.plots import canvas
from pipelines.plots.supersteps import draw_supersteps
from pipelines.result import Result

ONE_MAPPER = Plan(one_mapper=True)
LAID_OUT_BYTES = 40  # an arc with its weight and its slot, while a program runs
UNEVEN = 1.1  # the arcs of the fullest worker over the mean, hubs apart


@dataclass(frozen=True)
class _Outcome:
    values: Data  # (vertex, value)
    figures: dict[str, Any]
    trace: list[dict[str, Any]]
    notes: dict[str, list[Any]]


@dataclass(frozen=True)
class _Run:
    """The ways from a graph to a program's values."""

    pipeline: Pipeline
    program: type[BlockProgram]
    attributes: dict[str, Any]
    source: Vertex | None
    iterations: int | None
    workers: int | None  # as the user gave it
    balancing: Balancing

    def from_files(self, files: dict[str, Files], directed: bool, start: GraphInput) -> _Outcome:
        """One task reads the rows as they are, if they are likely to fit. It gives up if they do not."""
        pipeline, memory, rows = self.pipeline, self.pipeline.options.memory, files[MAIN].rows
        has_weights = any(file.layout.fields.weight is not None for file in files[MAIN].source.files)
        weights = has_weights and self.attributes.get("weighted", self.program.weighted)
        shape = {"directed": directed, "weights": weights}
        if start is None and self._needs(self.balancing, directed, weights).of(rows, rows // 16) <= memory:
            with contextlib.suppress(DoesNotFit):
                settings = {"may_give_up": True, **self._alone(self.balancing), **shape}
                done = pipeline.ids.run_on_codes(AllSupersteps, files, ONE_MAPPER, self._coded, **settings)
                pipeline.facts.update({key: done.counts[key] for key in ("self_loops", "merged_rows")})
                return self._of_one_task(done)

        graph, placed, balancing = clean_weighted(pipeline, files, directed), None, self.balancing
        if start is not None:
            placed, workers = given_start(pipeline, graph, start, self.workers)
            balancing = replace(balancing, workers=workers)
        needed = self._needs(balancing, directed, weights).of(graph.edges, graph.degrees.rows)
        if needed <= memory and graph.degrees.rows <= MOST_VERTICES and indexing.fits(graph.degrees.rows):
            inputs = {MAIN: graph.arcs, VERTICES: graph.degrees, START: placed or Data()}
            settings = {**self._coded(), **self._alone(balancing), **shape, "doubled": not directed}
            return self._of_one_task(pipeline.run(AllSupersteps, inputs, ONE_MAPPER, **settings))
        return self._as_jobs(graph, placed, balancing)

    def _needs(self, balancing: Balancing, directed: bool, weights: bool) -> Needs:
        return Needs(self.program, balancing, directed, weights)

    @property
    def _settings(self) -> dict[str, Any]:
        return {"program": self.program, "attributes": self.attributes, "iterations": self.iterations}

    def _alone(self, balancing: Balancing) -> dict[str, Any]:
        return {**self._settings, "balancing": asdict(balancing), "needs_source": self.source is not None}

    def _coded(self) -> dict[str, Any]:
        """A source that is no integer may yet be a vertex, if the ids turn out to be text."""
        with contextlib.suppress(InputError):
            if self.source is not None:
                return {"source": self.pipeline.ids.code_of(self.source)}
        return {"source": None}

    def _of_one_task(self, done: Finished) -> _Outcome:
        if done.counts["no_source"]:
            raise no_vertex(self.source)
        (run,) = done.notes["run"]
        figures = {"vertices": run["vertices"], "edges": done.counts["edges"], **run["summary"]}
        return _Outcome(done.out, figures, run["trace"], done.notes)

    def _as_jobs(self, graph: Weighted, placed: Data | None, balancing: Balancing) -> _Outcome:
        pipeline, memory, settings = (
            self.pipeline,
            self.pipeline.options.memory,
            self._settings | self._coded(),
        )
        if self.source is not None and (
            settings["source"] is None
            or not pipeline.run(Find, graph.degrees, wanted=[settings["source"]]).out.rows
        ):
            raise no_vertex(self.source)
        arc_bytes = max(ARC_BYTES, LAID_OUT_BYTES + program_bytes(self.program, workers=2))
        enough = self._enough_workers(graph, arc_bytes)
        if self.workers is None and placed is None:
            balancing = replace(balancing, workers=enough)
        if (hub := graph.max_degree * arc_bytes) > memory:
            pipeline.warn(f"one vertex's edges take about {(hub >> 20) + 1}M, so its worker exceeds --memory")
        elif balancing.workers * UNEVEN**2 < self._fewest_workers(graph, arc_bytes):
            pipeline.warn(f"with {balancing.workers} workers each exceeds --memory; {enough} would not")
        manager = Manager(balancing, graph.degrees.rows, iterations=self.iterations)
        if balancing.workers >= self._fewest_workers(graph, arc_bytes):
            manager.most_arcs = (memory - balancing.capacity(manager.vertices) * VERTEX_BYTES) // arc_bytes
        last = run_supersteps(
            pipeline, graph, placed or random_start(pipeline, graph, balancing), manager, settings
        )
        values = (
            pipeline.run(Values, last["vertices"], program=self.program).out
            if pipeline.outputs.wanted
            else Data()
        )
        return _Outcome(
            values,
            {"vertices": manager.vertices, "edges": graph.edges, **manager.summary()},
            manager.trace,
            last.notes,
        )

    def _fewest_workers(self, graph: Weighted, arc_bytes: int) -> int:
        """With which the worker of the largest hub, too, stays within the memory if any number would."""
        memory = self.pipeline.options.memory
        whole = UNEVEN * 2 * graph.edges * arc_bytes + IMBALANCE * graph.degrees.rows * VERTEX_BYTES
        return math.ceil(whole / max(memory - graph.max_degree * arc_bytes, memory / 4))

    def _enough_workers(self, graph: Weighted, arc_bytes: int) -> int:
        fewest, vertices = self._fewest_workers(graph, arc_bytes), graph.degrees.rows
        if not indexing.fits(vertices):  # a worker numbers its own vertices and their neighbours
            fewest = max(fewest, indexing.tasks_for(UNEVEN * 2 * graph.edges + IMBALANCE * vertices))
        return self.pipeline.budget.tasks(fewest, 2 * graph.edges)


@implements(BLOCKS, check_program, check_seed)
def blocks(
    program: str | type[BlockProgram],
    graph: GraphInput,
    *,
    workers: int | None = None,
    source: Vertex | None = None,
    iterations: int | None = None,
    damping: float | None = None,
    epsilon: float | None = None,
    weighted: bool = False,
    directed: bool = False,
    start: GraphInput = None,
    rebalance: bool | str = True,
    alpha: float = Balancing.alpha,
    tolerance: float = Balancing.tolerance,
    compute_time: str = "counted",
    seed: int = 0,
    plot: Path | None = None,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Run pagerank, bfs, sssp, k-core, label-propagation, min-value or a `BlockProgram` of one's own.
    The table is vertex, value.

    `start` is a table from `partition`; without it, vertices start on random workers. With `rebalance`,
    blocks move while that is likely to pay, or with "paper", whenever the paper's rule says so.

    >>> import networkx as nx
    >>> blocks("bfs", nx.Graph([(0, 1), (1, 2), (7, 8)]), source=0).table["value"].to_pylist()
    [0, 1, 2, None, None]
    """
    chosen, rule = program_named(program), rebalance if rebalance == "paper" else bool(rebalance)
    balancing = Balancing(workers or 1, rule, alpha, tolerance, compute_time, seed)
    given = {"damping": damping, "epsilon": epsilon, "weighted": weighted or None}
    attributes = {name: value for name, value in given.items() if value is not None}
    with Pipeline(output=output, table=table, **options) as pipeline:
        if picture := pipeline.outputs.claim(plot):
            canvas.require("--plot", picture)
        if chosen.kind == "id" and chosen not in PROGRAMS.values():
            pipeline.ids.strangers = True
        undirected = chosen in (MinValue, CoreNumbers)
        if directed and undirected:
            name = next(name for name, each in PROGRAMS.items() if each is chosen)
            pipeline.warn(f"--directed has no effect on {name}, which follows edges both ways")
        if not rebalance and tolerance != Balancing.tolerance:
            pipeline.warn("--tolerance has no effect with --no-rebalance")
        files, one_way = open_weighted(
            pipeline, graph, None if undirected else directed, weighted or chosen.weighted
        )
        if weighted and all(file.layout.fields.weight is None for file in files[MAIN].source.files):
            pipeline.warn(
                "--weighted has no effect, as no weights were found; name them with --columns S,T,W"
            )
        run = _Run(pipeline, chosen, attributes, source, iterations, workers, balancing)
        outcome = run.from_files(files, one_way, start)
        if weighted and (repeats := pipeline.facts["merged_rows"]):
            pipeline.warn(
                f"{repeats:,} rows repeat an edge, which keeps its smallest weight and not their sum"
            )
        summary = outcome.figures | {
            "workers": len(outcome.trace[0]["wtime"]),
            "messages": sum(step["messages"] for step in outcome.trace),
            "modelled_time": sum(max(step["wtime"]) for step in outcome.trace),
        }
        columns = {"vertex": "id", "value": chosen.kind}
        if chosen.kind != "id" or chosen in PROGRAMS.values():  # a user's own may give values that are no ids
            summary |= pipeline.outputs.top(outcome.notes, columns)
        if picture:
            draw_supersteps(outcome.trace, picture)
        return pipeline.result(summary, pipeline.outputs.export(outcome.values, columns))
