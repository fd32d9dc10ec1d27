"""A block program on the paper's workers, which hold any vertices, exchange messages, and trade blocks."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from hdfs_tools import indexing
from hdfs_tools.errors import DoesNotFit
from mr.blocks.layout import PLACED
from mr.blocks.manager import IMBALANCE, Balancing, Manager
from mr.blocks.one_task import UNMERGED_BYTES, AllWorkers, program_bytes
from mr.blocks.running import Values
from mr.core.feeding import MAIN, VERTICES
from mr.tables.select_rows import Find
from pipelines.core.inputs import GraphInput
from pipelines.core.prepared import Prepared
from pipelines.core.sources import check_found
from pipelines.core.weighted import Weighted, clean_weighted
from pipelines.drivers.blocks.run import Computed, ProgramRun
from pipelines.drivers.blocks.supersteps import given_start, random_start, run_supersteps
from pipelines.engine.data import Data

LAID_OUT_BYTES = 40  # an arc with its weight and its slot, while a program runs
UNEVEN = 1.1  # the arcs of the fullest worker over the mean, hubs apart


@dataclass(frozen=True)
class OnWorkers(ProgramRun):
    workers: int | None = None  # as the user gave it
    start: GraphInput = None

    def routes(self) -> dict[str, Callable[[], Computed]]:
        return {
            "workers on the rows": self._on_rows,
            "workers in one task": self._on_edges,
            "workers as jobs": self._as_jobs,
        }

    def _on_rows(self) -> Computed:
        if self.start is not None:
            raise DoesNotFit("--start must first be matched with the vertices")
        return self._in_one_task(self.prepared(with_in_lists=True), self.balancing, Data())

    def _on_edges(self) -> Computed:
        graph, placed, balancing = self._placed
        rows = {MAIN: graph.arcs, VERTICES: graph.degrees}
        return self._in_one_task(self.prepared(with_in_lists=True, rows=rows), balancing, placed or Data())

    def _in_one_task(self, graph: Prepared, balancing: Balancing, start: Data) -> Computed:
        moving = balancing.rebalance == "paper"
        needs = AllWorkers.needs_of(self.program, graph.recipe.weights, balancing.workers, moving)
        done = graph.in_memory(
            AllWorkers, needs, self.coded, balancing=asdict(balancing), start=start, **self.settings
        )
        self.check_sources(done)
        (run,), counts = done.notes["run"], {"vertices": graph.vertices, "edges": graph.edges}
        return Computed(done.out, counts | run["summary"], run["trace"], done)

    def _as_jobs(self) -> Computed:
        pipeline, memory, settings = self.pipeline, self.pipeline.options.memory, self.settings
        graph, placed, balancing = self._placed
        settings |= self.coded()
        if self.sources:
            wanted = [code for code in settings["sources"] if code is not None]
            found = pipeline.rows(pipeline.run(Find, graph.degrees, wanted=wanted).out)
            check_found(pipeline, self.sources, (vertex for vertex, _ in found))
        arc_bytes = int(max(PLACED.edge, LAID_OUT_BYTES + program_bytes(self.program, UNMERGED_BYTES)))
        fewest = self._fewest_workers(graph, arc_bytes)
        enough = pipeline.budget.tasks(fewest, 2 * graph.edges)
        if self.workers is None and placed is None:
            balancing = replace(balancing, workers=enough)
        if (hub := graph.max_degree * arc_bytes) > memory:
            pipeline.warn(f"one vertex's edges take about {(hub >> 20) + 1}M, so its worker exceeds --memory")
        elif balancing.workers * UNEVEN**2 < fewest:
            pipeline.warn(f"with {balancing.workers} workers each exceeds --memory; {enough} would not")
        manager = Manager(balancing, graph.degrees.rows, iterations=self.iterations)
        if balancing.workers >= fewest:
            manager.most_arcs = int(memory - PLACED.of(balancing.capacity(manager.vertices))) // arc_bytes
        last = run_supersteps(
            pipeline, graph, placed or random_start(pipeline, graph, balancing), manager, settings
        )
        values = pipeline.run(Values, last["vertices"], program=self.program).out
        return Computed.of(values, graph.edges, manager, last)

    @cached_property
    def _placed(self) -> tuple[Weighted, Data | None, Balancing]:
        graph = clean_weighted(self.pipeline, self.files, self.directed)
        if self.start is None:
            return graph, None, self.balancing
        table = self.pipeline.inputs.result(
            self.start, "start", "worker", self.files[MAIN], "text", verbatim=True
        )
        placed, workers = given_start(self.pipeline, graph, table, self.workers)
        return graph, placed, replace(self.balancing, workers=workers)

    def _fewest_workers(self, graph: Weighted, arc_bytes: int) -> int:
        """With which the worker of the largest hub, too, stays within the memory if any number would."""
        memory = self.pipeline.options.memory
        vertices = IMBALANCE * graph.degrees.rows
        arcs = UNEVEN * 2 * graph.edges
        fewest = math.ceil(
            PLACED.of(vertices, other=arcs * arc_bytes)
            / max(memory - graph.max_degree * arc_bytes, memory / 4)
        )
        # A worker numbers its own vertices and their neighbours.
        return (
            fewest if indexing.fits(graph.degrees.rows) else max(fewest, indexing.tasks_for(arcs + vertices))
        )
