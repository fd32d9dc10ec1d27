"""What may follow the labels of `components` and `communities`: earlier labels are kept, and the clusters are
described. Whichever route found the labels, these steps take them as records."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from hdfs_tools.destination import Destination
from hdfs_tools.errors import DoesNotFit
from mr.clean import Picked
from mr.components.relabel import CHANGED, FIGURES, Relabel, WithoutLabels
from mr.components.review import LABELS, Review
from mr.components.update import PREVIOUS
from mr.core.feeding import MAIN
from pipelines.core.inputs import GraphInput
from pipelines.core.outputs import IN_ORDER, Loader
from pipelines.core.pipeline import Pipeline
from pipelines.core.tables import lookup
from pipelines.engine.data import Data, Files, Finished
from pipelines.engine.plan import ONE_MAPPER, Plan
from pipelines.options import Path
from pipelines.result import Result

PAIR_BYTES = 64  # in a reducer: the pair, its two arcs, and its share of the vertices


class HeldLabels(NamedTuple):
    """(vertex, label, perhaps the size)"""

    records: Data
    by: int = 1  # as for `Outputs.export`


class Pairs(NamedTuple):
    """What the clusters were made of."""

    files: Files
    weights: bool
    repeated: str


@dataclass(frozen=True)
class AfterLabels:
    pipeline: Pipeline
    label: str  # the column's name
    sizes: bool
    groups: Destination | None
    edges: Destination | None
    earlier: GraphInput
    changed: bool

    @classmethod
    def of(
        cls,
        pipeline: Pipeline,
        label: str,
        sizes: bool,
        groups: Path | None,
        edges: Path | None,
        earlier: GraphInput,
        changed: bool,
    ) -> "AfterLabels":
        claim = pipeline.outputs.claim
        return cls(pipeline, label, sizes, claim(groups), claim(edges), earlier, changed)

    @property
    def reviews(self) -> bool:
        return bool(self.groups or self.edges)

    @property
    def wanted(self) -> bool:
        return self.reviews or self.earlier is not None

    def open_earlier(self, graph: Files) -> Files | None:
        """Before any work, so that a wrong file costs none."""
        if self.earlier is None:
            return None
        return self.pipeline.inputs.result(
            self.earlier, "keep_labels", self.label, graph, self.pipeline.options.read.ids
        )

    def result(
        self, summary: dict[str, Any], labels: HeldLabels, pairs: Pairs, earlier: Files | None
    ) -> Result:
        pipeline, facts = self.pipeline, dict(self.pipeline.facts)
        columns = {"vertex": "id", self.label: "id", **({"size": "int"} if self.sizes else {})}
        if earlier is None:
            load = pipeline.outputs.export(labels.records, columns, labels.by)
        else:
            largest = next(
                value
                for key, value in summary.items()
                if isinstance(value, list) and key.startswith("largest")
            )
            done = self._relabelled(
                self._as_read(labels.records, 2), earlier, [each[self.label] for each in largest]
            )
            for each, label in zip(largest, pipeline.ids.spelling.shown(done.notes["shown"][0]), strict=True):
                each[self.label] = label
            summary = summary | {key: done.counts[key] for key in FIGURES}
            labels = HeldLabels(done.out, IN_ORDER)
            load = (
                self._changes(done[CHANGED], columns)
                if self.changed
                else pipeline.outputs.export(done.out, columns, IN_ORDER)
            )
        if self.reviews:
            summary["bridges"] = self._review(self._as_read(labels.records, len(columns)), pairs)
        pipeline.facts.update({key: facts[key] for key in ("rows", "self_loops") if key in facts})
        return pipeline.result(summary, load)

    def _as_read(self, records: Data, width: int) -> Data:
        """Their first two columns, with the ids themselves, which can then meet those of a file."""
        named, fields = self.pipeline.ids.spelling.as_read(records, width, [0, 1])
        self.pipeline.ids.forget_codes()
        return records if named is records else self.pipeline.run(Picked, named, places=fields[:2]).out

    def _relabelled(self, labels: Data, earlier: Files, shown: list[Any]) -> Finished:
        pipeline, ids, were_text = self.pipeline, self.pipeline.ids, self.pipeline.ids.text

        def inputs() -> dict[str, Any]:
            typed = ids.typed({PREVIOUS: earlier})  # whose ids may be text, where none of those is left
            return {
                MAIN: labels if ids.text == were_text else pipeline.run(Picked, labels, as_text=2).out,
                **typed,
            }

        def run(rows: Mapping[str, Any], **given: Any) -> Finished:
            given |= {"sizes": self.sizes, "changed": self.changed, "shown": ids.codes_of(shown)}
            return pipeline.run(Relabel, rows, ONE_MAPPER, **given)

        def on_ids() -> Finished:
            pipeline.must_fit(Relabel, labels.rows)
            return ids.reading(lambda: run(inputs()))

        def on_codes() -> Finished:
            rows, codes = ids.numbered(inputs)
            return run({name: rows[name] for name in (MAIN, PREVIOUS)}, codes=codes, vertices=ids.count)

        return pipeline.first_that_fits("keep labels", {"one task": on_ids, "codes": on_codes})

    def _changes(self, changes: Data, columns: dict[str, str]) -> Loader | None:
        pipeline, spelling = self.pipeline, self.pipeline.ids.spelling
        named, fields = spelling.as_read(changes, len(columns) + 1, [0, 1])
        rows = pipeline.run(
            WithoutLabels, pipeline.run(Picked, named, places=fields).out, unsigned=pipeline.ids.unsigned
        ).out
        return pipeline.outputs.export_fields(rows, columns, (), 1)

    def _review(self, labels: Data, pairs: Pairs) -> int:
        """Returns the number of bridges."""
        pipeline, ids = self.pipeline, self.pipeline.ids

        def run(rows: Data | Files, labels: Data) -> Finished:
            plan, table = Plan(shuffled_bytes=PAIR_BYTES * rows.rows + labels.memory), labels
            if not pipeline.fits(Review, labels.rows):
                plain = pipeline.run(Picked, rows).out if isinstance(rows, Files) else rows
                rows = lookup(
                    pipeline, plain, pipeline.run(Picked, labels, places=[0, 1]).out, [0, 1], append=True
                )
                table = Data()
            given = {"weights": pairs.weights, "repeated": pairs.repeated, "edges_wanted": bool(self.edges)}
            return pipeline.run(
                Review, {MAIN: rows, LABELS: labels}, plan, table=table, vertices=ids.count, **given
            )

        def on_ids() -> Finished:
            if ids.text:
                raise DoesNotFit("the ids are text")
            return run(ids.typed({MAIN: pairs.files})[MAIN], labels)

        def on_codes() -> Finished:
            rows, codes = ids.numbered({MAIN: pairs.files, LABELS: labels})
            return run(*(pipeline.run(Picked, rows[name], codes=codes).out for name in (MAIN, LABELS)))

        done = pipeline.first_that_fits("review", {"ids": on_ids, "codes": on_codes})
        if self.groups:
            columns = {
                self.label: "id",
                "size": "int",
                "edges": "int",
                "density": "measure",
                "bridges": "int",
                "leaving_edges": "int",
            }
            columns |= {f"{which}_weight": "measure" for which in ("min", "mean", "max") if pairs.weights}
            pipeline.outputs.export(done.out, columns, 1, self.groups)
        if self.edges:
            columns = {
                "source": "id",
                "target": "id",
                self.label: "id",
                **({"weight": "float"} if pairs.weights else {}),
                "bridge": "bool",
            }
            pipeline.outputs.directed = False
            pipeline.outputs.export(done["edges"], columns, 2, self.edges)
        return done.counts["bridges"]
