"""`graphmr components`: the Alternating algorithm, and the default."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

from hdfs_tools import indexing
from mr.components.contraction import Contract, Finish, Shortcut, Sketch
from mr.components.forest import STAR_BYTES, VERTEX_BYTES
from mr.components.labels import SHOWN, Duplicates, Sizes, StarLabels
from mr.components.large_star import LargeStar
from mr.components.one_task import CODE_BYTES, Label, LabelCodes
from mr.components.small_star import SmallStar
from mr.core import distinct
from mr.core.feeding import MAIN
from pipelines.core.graph import Graph
from pipelines.core.inputs import GraphInput
from pipelines.core.outputs import Loader
from pipelines.core.pipeline import Pipeline
from pipelines.core.tables import lookup
from pipelines.engine.data import Data, Files, Finished
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session
from pipelines.options import OptionArgs, Path, one_of
from pipelines.remote import portable
from pipelines.result import Result

ALGORITHMS = ("auto", "alternating")
ROWS_PER_SHUFFLED = 32  # union-find is so quick that only many times as many rows repay a second job
SKETCH = Plan(long_splits=True)


@dataclass(frozen=True)
class Components:
    labels: Data  # (vertex, component)
    sizes: Data  # (component, size)
    giant: int  # the largest component; among equals, the one with the smallest label
    giant_size: int
    largest: list[tuple[Any, int]]  # a few more of them, and their sizes
    rounds: int

    @classmethod
    def of(cls, labels: Data, sized: Finished, rounds: int) -> "Components":
        largest = _largest(sized)
        return cls(labels, sized["sizes"], *(largest or [(0, 0)])[0], largest, rounds)

    def summary(self) -> dict[str, Any]:
        return {
            "vertices": self.labels.rows,
            "components": self.sizes.rows,
            "largest_component": self.giant_size,
        }


def _largest(sized: Finished) -> list[tuple[Any, int]]:
    noted = sorted(itertools.chain(*sized.notes.get("largest", ())))
    return [(component, -negated_size) for negated_size, component in noted[:SHOWN]]


def alternating(session: Session, graph: Graph) -> Components:
    """Repeat LargeStar and SmallStar until a whole round moves no edge."""
    edges, rounds, changed = graph.edges, 0, 1
    while changed:
        large = session.run(LargeStar, edges)
        small = session.run(SmallStar, large.out)
        edges, rounds, changed = small.out, rounds + 1, large.counts["changed"] + small.counts["changed"]
    labels = session.run(StarLabels, {MAIN: edges, "lone": graph.lone}).out
    return Components.of(labels, session.run(Sizes, labels), rounds)


def partitions_for(session: Session, vertices: int) -> int:
    """Enough that a partition's vertices fit a task beside their parents, which may be as many again."""
    by_memory = math.ceil(2 * vertices * STAR_BYTES / session.options.memory)
    return max(by_memory, indexing.tasks_for(2 * vertices))


def _fit(session: Session, vertices: int, bytes_each: float) -> bool:
    return vertices * bytes_each <= session.options.memory and indexing.fits(vertices)


def _vertices(sketch: Finished) -> int:
    return min(sketch.counts["sketched"], distinct.estimate(sketch.notes["hashes"]))


def contract(session: Session, sketch: Finished) -> Components:
    """Shrink sketched edges until one task can finish, or every component is a two-level star."""
    edges, lone, vertices, rounds, unsettled = sketch.out, sketch["lone"], _vertices(sketch), 0, 1
    partitions = partitions_for(session, vertices)
    while not (fits := _fit(session, vertices, STAR_BYTES)) and unsettled:
        contracted = session.run(Contract, edges, Plan(buckets=partitions)).out
        session.release(edges)
        shortcut = session.run(Shortcut, contracted, partitions=partitions)
        edges, unsettled, rounds = shortcut.out, shortcut.counts["unsettled"], rounds + 1
        vertices = min(vertices, shortcut.counts["vertices"] + lone.rows)
    finished = session.run(Finish, {MAIN: edges, "lone": lone}, Plan(buckets=1 if fits else partitions))
    return Components.of(finished.out, finished if fits else session.run(Sizes, finished.out), rounds)


def find_components(session: Session, graph: Graph, algorithm: str = "auto") -> Components:
    if algorithm == "alternating":
        return alternating(session, graph)
    partitions = partitions_for(session, graph.most_vertices + graph.lone.rows)
    inputs = {MAIN: graph.edges, "lone": graph.lone}
    return contract(
        session, session.run(Sketch, inputs, SKETCH, partitions=1 if partitions <= 2 else partitions)
    )


@dataclass(frozen=True)
class _Labelling:
    """The ways from a graph to the command's result."""

    pipeline: Pipeline
    algorithm: str
    sizes: bool
    duplicates: bool

    def from_rows(self, files: dict[str, Files]) -> Result:
        """The default takes the fewest jobs that the number of vertices allows. Union-find does not mind
        repeats, so the first job works on the rows as they are parsed."""
        pipeline, ids = self.pipeline, self.pipeline.ids
        rows = files[MAIN].rows
        alone = not pipeline.budget.lone_task_wastes(rows / ROWS_PER_SHUFFLED)
        likely = alone and ids.fit_a_task(files.values(), VERTEX_BYTES)
        if likely and (result := ids.reading(lambda: self._in_one_task(files, True))):
            return result

        partitions = 1 if _fit(pipeline, rows, CODE_BYTES) else partitions_for(pipeline, rows // 2)
        sketch = ids.run_on_ids(Sketch, files, SKETCH, partitions=partitions)
        pipeline.facts["self_loops"] = sketch.counts["self_loops"]
        stars, vertices = {MAIN: sketch.out, "lone": sketch["lone"]}, _vertices(sketch)
        text_bytes = sketch.counts["sketched_bytes"] / max(1, sketch.counts["sketched"]) - 8
        if _fit(pipeline, vertices, VERTEX_BYTES + text_bytes) and (
            result := self._in_one_task(stars, False)
        ):
            return result

        codes_fit = _fit(pipeline, vertices, CODE_BYTES)
        if codes_fit or ids.text:
            coded, codes = ids.numbered(stars)
            pipeline.release(*stars.values())
            if codes_fit and indexing.fits(ids.count):  # which is no estimate
                return self._on_codes(coded, codes)
            sketch = pipeline.run(
                Sketch, coded, SKETCH, codes=codes, partitions=partitions_for(pipeline, vertices)
            )
            pipeline.release(*coded.values(), codes)
        return self.from_labels(contract(pipeline, sketch))

    def _in_one_task(self, inputs: Mapping[str, Any], of_files: bool) -> Result | None:
        """None if the vertices of files turn out not to fit."""
        pipeline, typed, jobs = self.pipeline, self.pipeline.ids.typed(inputs), list[Finished]()

        def label(table: dict[str, Any] | None) -> Finished | None:
            settings = {"table": table, "may_give_up": of_files, **self._shape}
            done = pipeline.run(Label, typed, Plan(one_mapper=True), **settings)
            if done.counts["gave_up"]:
                return None
            if of_files:
                pipeline.ids.note_rows(done)
                pipeline.facts["self_loops"] = done.counts["self_loops"]
            jobs.append(done)
            return done

        load = None
        if pipeline.outputs.wanted:
            load = pipeline.outputs.write(self._columns, label)
        else:
            label(None)
        return self._result(jobs[0].counts, _largest(jobs[0]), 0, load) if jobs else None

    def _on_codes(self, coded: dict[str, Data], codes: Data) -> Result:
        pipeline = self.pipeline
        settings = {"codes": codes, "vertices": pipeline.ids.count, **self._shape}
        done = pipeline.run(LabelCodes, coded, Plan(one_mapper=True), **settings)
        pipeline.release(*coded.values(), codes)
        return self._result(done.counts, _largest(done), 0, pipeline.outputs.export(done.out, self._columns))

    def from_labels(self, found: Components) -> Result:
        pipeline, rows = self.pipeline, found.labels
        if pipeline.outputs.wanted and self.duplicates:
            rows = pipeline.run(Duplicates, rows).out
        if pipeline.outputs.wanted and self.sizes:
            rows = lookup(pipeline, rows, found.sizes, [1], append=True)
        load = pipeline.outputs.export(rows, self._columns)
        return self._result(found.summary(), found.largest, found.rounds, load)

    @property
    def _columns(self) -> dict[str, str]:
        return {"vertex": "id", "component": "id", **({"size": "int"} if self.sizes else {})}

    @property
    def _shape(self) -> dict[str, Any]:
        return {
            "rows_wanted": self.pipeline.outputs.wanted,
            "sizes": self.sizes,
            "duplicates": self.duplicates,
        }

    def _result(
        self, counts: Mapping[str, Any], largest: list[tuple[Any, int]], rounds: int, load: Loader | None
    ) -> Result:
        labels = self.pipeline.ids.shown([component for component, _ in largest])
        summary = {
            "components": counts["components"],
            "vertices": counts["vertices"],
            "largest_component": largest[0][1] if largest else 0,
            **({"duplicates": counts["vertices"] - counts["components"]} if self.duplicates else {}),
            "largest_components": [
                {"component": label, "size": size} for label, (_, size) in zip(labels, largest, strict=True)
            ],
            "algorithm": self.algorithm,
            "rounds": rounds,
        }
        return self.pipeline.result(summary, load)


def _check(algorithm: str) -> None:
    one_of("--algorithm", algorithm, ALGORITHMS)


@portable(_check, inputs=["graph"], outputs=["output"])
def components(
    graph: GraphInput,
    *,
    algorithm: str = "auto",
    sizes: bool = False,
    duplicates: bool = False,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Find the connected components. The table is vertex, component; a label is the smallest id.

    `sizes` adds the column size. With `duplicates`, the vertices that are labels are left out.

    >>> import pyarrow as pa
    >>> result = components(pa.table({"src": ["b", "c", "y"], "dst": ["a", "b", "x"]}))
    >>> result.summary["components"], result.table["component"].to_pylist()
    (2, ['a', 'a', 'a', 'x', 'x'])
    """
    with Pipeline(output=output, table=table, **options) as pipeline:
        if sizes and not pipeline.outputs.wanted:
            pipeline.warn("--sizes has no effect without -o")
        labelling = _Labelling(pipeline, algorithm, sizes, duplicates)
        if algorithm == "auto":
            return labelling.from_rows(pipeline.inputs.files(graph))
        return labelling.from_labels(alternating(pipeline, pipeline.inputs.graph(graph)))
