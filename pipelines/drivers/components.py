"""`graphmr components`."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Unpack, cast

from hdfs_tools.errors import DoesNotFit, UsageError
from hdfs_tools.prepared.arrays import OUT
from mr.components.contraction import Sketch
from mr.components.labels import Duplicates, SideDuplicates
from mr.components.one_task import Label, LabelCodes, LabelLists
from mr.components.strong import STRONG, Strong
from mr.core.feeding import MAIN
from pipelines.commands.calling import implements
from pipelines.commands.mining import COMPONENTS
from pipelines.core.ids import likely_ids
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import open_weighted, warn_of_costs
from pipelines.core.outputs import IN_ORDER, Loader
from pipelines.core.pipeline import Pipeline
from pipelines.core.prepared import Prepared
from pipelines.core.tables import lookup
from pipelines.drivers.clusters import RecordClusters, Thresholds, thresholds_of
from pipelines.drivers.component_rounds import (
    SKETCH,
    Components,
    alternating,
    contract,
    find_components,
    partitions_for,
    sketched_vertices,
)
from pipelines.drivers.component_table import Clustered, ComponentTable
from pipelines.drivers.review import AfterLabels, HeldLabels, Pairs
from pipelines.engine.data import Data, Files, Finished, prepared_file
from pipelines.engine.plan import Plan
from pipelines.options import OptionArgs, Path
from pipelines.plots import canvas
from pipelines.plots.thresholds import draw_thresholds
from pipelines.result import Result

ROWS_PER_SHUFFLED = 32  # in planning, union-find on this many rows counts as much work as shuffling one


@dataclass(frozen=True)
class _Labelling:
    """The ways from a graph to the command's result."""

    pipeline: Pipeline
    files: dict[str, Files]
    table: ComponentTable

    def from_rows(self) -> Clustered:
        """The default takes the fewest jobs that the number of vertices allows. Union-find does not mind
        repeats, so the first job works on the rows as they are parsed."""
        routes = {
            "one task": self._label_rows,
            "sketch": self._label_sketch,
            "codes": self._label_codes,
            "rounds": self._contract,
        }
        if prepared_file(self.files):
            routes = {"lists": self._label_lists, "rounds": self._contract_edges}
        return self.pipeline.first_that_fits("components", routes)

    def _label_lists(self) -> Clustered:
        pipeline, manifest = self.pipeline, self.files[MAIN].source.prepared
        if pipeline.budget.lone_task_wastes(self.files[MAIN].rows / ROWS_PER_SHUFFLED):
            raise DoesNotFit("it would leave the cluster idle")
        assert manifest
        pipeline.must_fit(LabelCodes, manifest.vertices)
        graph = Prepared(pipeline, self.files, manifest.ways[:1])
        done = graph.on_stored(
            LabelLists,
            LabelCodes.footprint,
            lambda: {"second_side": pipeline.ids.second_side},
            **self.table.shape,
        )
        return self.table.of_one_task(done, self.table.export(done.out, IN_ORDER))

    def _contract_edges(self) -> Clustered:
        return self.from_labels(find_components(self.pipeline, self.pipeline.inputs.clean(self.files)))

    def _label_rows(self) -> Clustered:
        pipeline = self.pipeline
        if pipeline.budget.lone_task_wastes(self.files[MAIN].rows / ROWS_PER_SHUFFLED):
            raise DoesNotFit("it would leave the cluster idle")
        pipeline.must_fit(Label, **likely_ids(self.files.values()))
        done, load = pipeline.ids.reading(lambda: self.table.labelled(Label, self.files))
        return self.table.of_one_task(done, load)

    def _label_sketch(self) -> Clustered:
        sketch, vertices = self._sketch, sketched_vertices(self._sketch)
        text_bytes = sketch.counts["sketched_bytes"] / max(1, sketch.counts["sketched"]) - 8
        self.pipeline.must_fit(Label, vertices, other=vertices * text_bytes)
        done, load = self.table.labelled(Label, {MAIN: sketch.out, "lone": sketch["lone"]})
        return self.table.of_one_task(done, load)

    def _label_codes(self) -> Clustered:
        pipeline = self.pipeline
        pipeline.must_fit(LabelCodes, sketched_vertices(self._sketch))
        coded, codes = self._coded
        pipeline.must_fit(LabelCodes, pipeline.ids.count)  # which is no estimate
        settings = {"codes": codes, "vertices": pipeline.ids.count, **self.table.shape}
        done = pipeline.run(
            LabelCodes, coded, Plan(one_mapper=True), second_side=pipeline.ids.second_side, **settings
        )
        pipeline.release(*coded.values(), codes)
        pipeline.facts.setdefault("self_loops", done.counts["self_loops"])
        return self.table.of_one_task(done, self.table.export(done.out, IN_ORDER))

    def _contract(self) -> Clustered:
        pipeline, sketch = self.pipeline, self._sketch
        if pipeline.ids.text or pipeline.ids.count:  # the rounds compare integers
            (coded, codes), partitions = self._coded, partitions_for(pipeline, sketched_vertices(sketch))
            sketch = pipeline.run(Sketch, coded, SKETCH, codes=codes, partitions=partitions)
            pipeline.release(*coded.values(), codes)
        return self.from_labels(contract(pipeline, sketch))

    @cached_property
    def _sketch(self) -> Finished:
        pipeline, rows = self.pipeline, self.files[MAIN].rows
        partitions = 1 if pipeline.fits(LabelCodes, rows) else partitions_for(pipeline, rows // 2)
        sketch = pipeline.ids.run_on_ids(Sketch, self.files, SKETCH, partitions=partitions)
        pipeline.facts["self_loops"] = sketch.counts["self_loops"]
        return sketch

    @cached_property
    def _coded(self) -> tuple[dict[str, Data | Files], Data]:
        """The sketch, and the codes of its ids."""
        stars = {MAIN: self._sketch.out, "lone": self._sketch["lone"]}
        numbered = self.pipeline.ids.numbered(stars)
        self.pipeline.release(*stars.values())
        return numbered

    def from_labels(self, found: Components) -> Clustered:
        pipeline, rows = self.pipeline, found.labels
        counted = {}
        if self.table.duplicates and pipeline.ids.bipartite:
            rows = pipeline.run(SideDuplicates, rows, second_side=pipeline.ids.second_side).out
            counted["duplicates"] = rows.rows
        elif self.table.duplicates and pipeline.outputs.wanted:
            rows = pipeline.run(Duplicates, rows).out
        if self.table.wanted and self.table.sizes:
            rows = lookup(pipeline, rows, found.sizes, [1], append=True)
        load = self.table.export(rows)
        return self.table.result(
            found.sizes.rows, found.labels.rows, found.largest, found.rounds, load, **counted
        )


def _check(
    algorithm: str,
    duplicates: bool,
    strong: bool,
    thresholds: Thresholds | None,
    max_size: int | None,
    one_per_source: bool,
    previous: GraphInput,
    changed: bool,
    plot: Path | None,
    keep_labels: GraphInput,
    groups_out: Path | None,
    edges_out: Path | None,
) -> None:
    scored = {
        "--thresholds": thresholds_of(thresholds),
        "--max-size": max_size,
        "--one-per-source": one_per_source,
    }
    ways = {
        next((flag for flag, given in scored.items() if given), ""): any(scored.values()),
        "--strong": strong,
        "--previous": previous is not None,
        f"--algorithm {algorithm}": algorithm != "auto",
    }
    if len(chosen := [flag for flag, given in ways.items() if given]) > 1:
        raise UsageError(f"{chosen[0]} cannot be combined with {chosen[1]}")
    if duplicates and len(thresholds_of(thresholds)) > 1:
        raise UsageError("--duplicates takes one threshold, since a record may be a duplicate at only some")
    if changed and previous is None and keep_labels is None:
        raise UsageError("--changed needs --previous or --keep-labels")
    later = {"--groups-out": groups_out, "--edges-out": edges_out, "--keep-labels": keep_labels}
    for flag in (flag for flag, given in later.items() if given is not None):
        reasons = {
            "--thresholds, which gives several labels; use --min-weight": thresholds is not None,
            "--duplicates, which leaves vertices out": duplicates,
            "--previous, which has only the new pairs": previous is not None,
            "--strong, as a bridge has no direction": strong and flag != "--keep-labels",
        }
        for reason in filter(reasons.get, reasons):
            raise UsageError(f"{flag} cannot be combined with {reason}")
    if plot is not None and thresholds is None:
        raise UsageError("--plot draws the figures of --thresholds, so give those")


@implements(COMPONENTS, _check)
def components(
    graph: GraphInput,
    *,
    algorithm: str = "auto",
    sizes: bool = False,
    duplicates: bool = False,
    strong: bool = False,
    thresholds: Thresholds | None = None,
    max_size: int | None = None,
    one_per_source: bool = False,
    previous: GraphInput = None,
    changed: bool = False,
    plot: Path | None = None,
    keep_labels: GraphInput = None,
    groups_out: Path | None = None,
    edges_out: Path | None = None,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Find the connected components. The table is vertex, component; a label is the smallest id.

    `sizes` adds the column size. With `duplicates`, the vertices that are labels are left out; in a
    bipartite graph, the smallest of each side in each component.

    >>> import pyarrow as pa
    >>> result = components(pa.table({"src": ["b", "c", "y"], "dst": ["a", "b", "x"]}))
    >>> result.summary["components"], result.table["component"].to_pylist()
    (2, ['a', 'a', 'a', 'x', 'x'])
    >>> components([(1, 2, 0.95), (2, 3, 0.85)], thresholds=[0.8, 0.9]).table.to_pydict()
    {'vertex': [1, 2, 3], 'component_0.8': [1, 1, 1], 'component_0.9': [1, 1, 3]}
    """
    with Pipeline(output=output, table=table, **options) as pipeline:
        if sizes and not pipeline.outputs.wanted:
            pipeline.warn("--sizes has no effect without -o")
        picture = canvas.claim(pipeline.outputs, plot)
        after = AfterLabels.of(pipeline, "component", sizes, groups_out, edges_out, keep_labels, changed)
        wanted = ComponentTable(
            pipeline,
            algorithm,
            sizes and keep_labels is None,
            duplicates,
            thresholds_of(thresholds),
            after.wanted,
        )
        graph, read = pipeline.inputs.paths(graph), pipeline.options.read
        if previous is not None:
            summary, rows = _added(wanted, graph, previous, changed)
            return pipeline.result(summary, cast(Loader, rows))
        scored, directed = bool(wanted.thresholds or max_size or one_per_source), False
        ends = read
        if after.reviews and read.columns and read.min_weight is None:  # only the review reads the weight
            ends = dataclasses.replace(read, columns=read.columns[:2])
        if scored:
            read = dataclasses.replace(read, thresholds=tuple(wanted.thresholds.values()))
            files = pipeline.inputs.files(graph, want="scores", read=read)
        elif strong:
            files, directed = open_weighted(pipeline, graph, True, False, ends)
        else:
            files = pipeline.inputs.files(graph, read=ends)
        earlier = after.open_earlier(files[MAIN])
        summary, rows = (
            _scored(wanted, files, max_size, one_per_source) if scored else _plain(wanted, files, directed)
        )
        if picture:
            draw_thresholds(summary["thresholds"], picture)
        if not isinstance(rows, HeldLabels):
            return pipeline.result(summary, rows)
        if weights := after.reviews and (
            scored or read.min_weight is not None or len(read.columns or ()) > 2
        ):
            files = pipeline.inputs.files(graph, want="scores")
        return after.result(
            summary, rows, Pairs(files[MAIN], weights, files[MAIN].source.options.repeated or "max"), earlier
        )


def _added(table: ComponentTable, graph: GraphInput, previous: GraphInput, changed: bool) -> Clustered:
    done, rows = RecordClusters(table.pipeline, table).after(graph, previous, changed)
    found = table.of_one_task(
        done, rows, **{key: done.counts[key] for key in ("new", "grown", "merged", "changed")}
    )
    if changed:  # clusters that nothing touched were not looked into
        del found.summary["largest_component"], found.summary["largest_components"]
        if table.pipeline.ids.bipartite:
            found.summary.pop("duplicates", None)
    return found


def _scored(
    table: ComponentTable, files: dict[str, Files], max_size: int | None, one_per_source: bool
) -> Clustered:
    clusters = RecordClusters(table.pipeline, table)
    done, rows = clusters.of_scores(files, list(table.thresholds.values()), max_size, one_per_source)
    asked = {"cut": max_size, "sources": one_per_source}
    return table.of_one_task(done, rows, **{key: done.counts[key] for key in asked if asked[key]})


def _plain(table: ComponentTable, files: dict[str, Files], directed: bool) -> Clustered:
    pipeline = table.pipeline
    if (pipeline.options.read.min_weight or 0) > 0:
        warn_of_costs(pipeline, files, "--min-weight keeps the farthest pairs")
    if directed and table.duplicates and files[MAIN].source.bipartite:
        raise UsageError("--strong cannot be combined with --duplicates in a bipartite graph")
    if directed:
        done = Prepared(pipeline, files, [OUT]).run("components", Strong, STRONG, **table.shape)
        return table.of_one_task(done, table.export(done.out, IN_ORDER))
    labelling = _Labelling(pipeline, files, table)
    if table.algorithm == "auto":
        return labelling.from_rows()
    return labelling.from_labels(alternating(pipeline, pipeline.inputs.clean(files)))
