"""The door to a graph's lists. From rows it prepares them, in memory if they fit and else in the work folder.
From then on nothing differs from a graph that the user prepared."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from hdfs_tools import indexing
from hdfs_tools.errors import DoesNotFit
from hdfs_tools.prepared.arrays import BOTH, Block, Blocks
from mr.core.feeding import MAIN
from mr.core.footprint import Footprint
from mr.graph.build import Recipe, arcs_of
from mr.graph.prepare import Prepare, SortArcs
from mr.graph.stage import LISTS_SHARE, OnGraph
from pipelines.core.pipeline import Pipeline
from pipelines.engine.data import Data, Files, Finished, Seeds, prepared_file
from pipelines.engine.plan import ONE_MAPPER, Plan

ROWS_A_VERTEX = 16  # a first guess. A task that meets more vertices raises DoesNotFit.
BUILDING_COPIES = 3  # of the lists: they, and the rows and arcs that they are made of
LINE_WORDS = 1024  # a mapper should send a bucket at least so many at once
RANGE_VERTEX_BYTES = 64  # a length, and its copies on the way to the file

Coded = Callable[[], dict[str, Any]]  # gives the parameters that hold codes, once those are known


@dataclass(frozen=True)
class Stored:
    """Lists at rest."""

    name: str
    vertices: int
    blocks: Blocks
    files: Data | Sequence[tuple[str, int, int]]  # as `SideData`
    positions: bool = False  # they are the codes, whatever ids are stored

    @classmethod
    def of(cls, done: Finished) -> "Stored":
        blocks = defaultdict[str, list[Any]](list)
        for _, own in sorted(done.notes.get("blocks", ()), key=lambda note: note[0]):
            for name, more in own.items():
                blocks[name] += more
        lengths = next((own for name, own in blocks.items() if name.endswith("length")), ())
        return cls(
            "the work folder", sum(Block(*each).items for each in lengths), dict(blocks), done["arrays"]
        )

    def length(self, array: str) -> int:
        return sum(Block(*each).items for each in self.blocks.get(array, ()))

    @property
    def settings(self) -> dict[str, Any]:
        """For a stage that `ReadsStored`."""
        stored = {name: getattr(self, name) for name in ("name", "vertices", "blocks", "positions")}
        return {"stored": stored, "stored_files": self.files}


class Prepared:
    """`rows` are a user's files, or records of codes. `vertices` and `edges` are known after the first
    job."""

    def __init__(
        self,
        pipeline: Pipeline,
        rows: Mapping[str, Files] | Mapping[str, Data],
        ways: Sequence[str] = (BOTH,),
        weights: bool = False,
        repeated: str | None = None,
    ) -> None:
        self._pipeline, self._rows = pipeline, rows
        self._files = {name: each for name, each in rows.items() if isinstance(each, Files)}
        repeated = self._files[MAIN].source.options.repeated if self._files else repeated
        self.recipe = Recipe(list(ways), weights, repeated or "min")
        self.vertices = self.edges = 0
        self._stored: Stored | None = None
        self._open_given()

    def run(
        self, step: str, stage: type[OnGraph], needs: Footprint, coded: Coded = dict, **given: Any
    ) -> Finished:
        """For a stage that is one task however large the graph. `needs` is what it holds beside the lists."""
        routes = {
            "one task": lambda: self.in_memory(stage, needs, coded, **given),
            "streamed": lambda: self.on_stored(stage, needs, coded, **given),
        }
        return self._pipeline.first_that_fits(step, routes)

    def warn_unless_it_fits(self, vertex_bytes: float, what: str) -> None:
        """For values that are read at random again and again, and so are never paged."""
        if (needed := vertex_bytes * self.vertices) > self._pipeline.options.memory:
            self._pipeline.warn(f"{what} take about {needed // 2**20 + 1:.0f}M, so one task exceeds --memory")

    def streamed(self, stage: type[OnGraph], needs: Footprint, **given: Any) -> Finished:
        """As `on_stored`, but only if the vertices fit. Preparing stops as soon as it meets too many."""
        most = Footprint(needs.vertex)
        if not (self._stored or self._pipeline.budget.lone_task_wastes(self._rows[MAIN].rows)):
            self._stored = self._accounted(self._on_rows(Prepare, dict, most=asdict(most)))
        most.check(self._pipeline.options.memory, self.stored().vertices)
        return self.on_stored(stage, needs, **given)

    def in_memory(
        self, stage: type[OnGraph], needs: Footprint, coded: Coded = dict, **given: Any
    ) -> Finished:
        """Run a stage whose task holds the lists too. Given rows, the same job prepares them."""
        memory, row_bytes = self._pipeline.options.memory, self.recipe.bytes_a_row()
        vertex_bytes = needs.vertex + 8 * (1 + len(self.recipe.ways))
        if self._stored:
            held = Footprint(vertex_bytes, needs.edge + row_bytes)
            held.check(memory, self.vertices, self.edges, other=(1 - LISTS_SHARE) * memory)
            return self.on_stored(stage, needs, coded, **given)
        rows = self._rows[MAIN].rows
        held = Footprint(vertex_bytes, max(needs.edge + row_bytes, BUILDING_COPIES * row_bytes))
        held.check(memory, rows // ROWS_A_VERTEX, rows)
        done = self._on_rows(stage, coded, needs=asdict(needs), most=asdict(held), **given)
        for figures in done.notes["graph"]:
            self._account(figures["vertices"], figures["arcs"], done)
        if "blocks" in done.notes:
            self._stored = Stored.of(done)
        return done

    def on_stored(
        self, stage: type[OnGraph], needs: Footprint, coded: Coded = dict, tasks: int = 1, **given: Any
    ) -> Finished:
        """Run a stage that pages in whatever of the lists does not fit. Each of its `tasks` has all of
        them."""
        settings = self.settings | coded() | given
        return self._pipeline.run(
            stage,
            Seeds([(task,) for task in range(tasks)]),
            ONE_MAPPER if tasks == 1 else None,
            needs=asdict(needs),
            **settings,
        )

    @property
    def settings(self) -> dict[str, Any]:
        """For a stage that `ReadsStored`."""
        return asdict(self.recipe) | self.stored().settings

    def stored(self) -> Stored:
        return self._stored or Stored.of(self.store())

    def store(self, folder: str | None = None, with_text: bool = False) -> Finished:
        """Run the jobs that write the arrays. Text ids are among those only if they are asked for."""
        pipeline = self._pipeline

        def names() -> dict[str, Any]:
            return {"dictionary": pipeline.ids.dictionary} if with_text else {}

        def in_one_task() -> Finished:
            if pipeline.budget.lone_task_wastes(self._rows[MAIN].rows):
                raise DoesNotFit("it would leave the cluster idle")
            return self._on_rows(Prepare, names, folder=folder)

        def by_shuffle() -> Finished:
            graph = pipeline.ids.positioned(self._rows)
            indexing.require(graph.vertices, "vertices", DoesNotFit)
            shuffled = graph.rows.rows * self.recipe.arcs_a_row() * (16 if self.recipe.weights else 8)
            plan = Plan(buckets=self._buckets(shuffled, graph.vertices), shuffled_bytes=shuffled)
            given = {
                "codes": graph.codes,
                "dictionary": graph.ids if graph.ids.rows else names().get("dictionary", Data()),
            }
            return pipeline.run(
                SortArcs,
                graph.rows,
                plan,
                vertices=graph.vertices,
                folder=folder,
                **given,
                **asdict(self.recipe),
            )

        done = pipeline.first_that_fits("prepare", {"one task": in_one_task, "shuffle": by_shuffle})
        self._stored = self._accounted(done)
        return done

    def _accounted(self, done: Finished) -> Stored:
        stored = Stored.of(done)
        self._account(stored.vertices, stored.length(f"{self.recipe.ways[0]} head"), done)
        return stored

    def _buckets(self, shuffled: float, vertices: int) -> int:
        budget, ways = self._pipeline.budget, len(self.recipe.ways)
        buckets = min(
            budget.buckets(shuffled), max(budget.reducers(shuffled), budget.memory // 64 // LINE_WORDS)
        )
        return ways * max(math.ceil(buckets / ways), math.ceil(vertices * RANGE_VERTEX_BYTES / budget.memory))

    def _on_rows(self, stage: type[OnGraph], coded: Coded, **given: Any) -> Finished:
        if self._files:
            return self._pipeline.ids.run_on_codes(
                stage, self._files, ONE_MAPPER, coded, **asdict(self.recipe), **given
            )
        return self._pipeline.run(stage, self._rows, ONE_MAPPER, **asdict(self.recipe), **given, **coded())

    def _account(self, vertices: int, arcs: int, first_job: Finished | None = None) -> None:
        """`arcs` are those of the first way."""
        self.vertices, self.edges = vertices, arcs // len(arcs_of(self.recipe.ways[0], 0, 0))
        if first_job and self._files:
            loops = first_job.counts["self_loops"]
            merged = first_job.counts["graph_rows"] - loops - self.edges
            self._pipeline.facts.update(self_loops=loops, merged_rows=merged)

    def _open_given(self) -> None:
        """A prepared graph that lacks a way is read as rows, like any other input."""
        pipeline, recipe, file = self._pipeline, self.recipe, prepared_file(self._files)
        manifest = file and file.layout.prepared
        if not (file and manifest and manifest.has(recipe.ways, recipe.weights, recipe.repeated)):
            return
        if pipeline.ids.adopt(self._files):
            uris = zip(manifest.files, manifest.uris(file.uri), strict=True)
            files = [(pipeline.reachable(uri), 0, int(number)) for number, uri in uris]
            self._stored = Stored(
                file.name, manifest.vertices, manifest.blocks, files, pipeline.ids.count > 0
            )
            self._account(manifest.vertices, self._stored.length(f"{recipe.ways[0]} head"))
            pipeline.facts.update(self_loops=self._stored.length("loop vertex"), merged_rows=0)
