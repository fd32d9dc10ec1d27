"""The stages of `graphmr features`. Each takes a graph as in `mr.graph.stage`, and is map-only, in one
mapper.

Edges     (u, v), as positions, for the search for triangles
Features  (vertex, each feature's columns…), in the order of the vertices
"""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from hdfs_tools import columns, id_forms
from hdfs_tools.columns import Column
from mr.core.job import Records, SideData
from mr.features.feature import FeatureOptions, Given, feature_named
from mr.graph.graph import Graph
from mr.graph.stage import OnGraph
from mr.ids.naming import Dictionary
from mr.tables.top_rows import note_top


class Edges(OnGraph):
    name = "list-edges"

    def run_on(self, graph: Graph) -> Records:
        return graph.both.edges(self.job_settings.batch_rows)


class Features(OnGraph):
    name = "features"
    features: Sequence[str] = ("degree",)
    asked: ClassVar[dict[str, Any]] = {}  # the `FeatureOptions`
    triangles: SideData = ()
    dictionary: SideData = ()
    unsigned = False

    def run_on(self, graph: Graph) -> Records:
        if not graph.vertices:
            return
        options = FeatureOptions(**self.asked)
        dictionary = Dictionary(self.dictionary, 0)
        report = graph.worked

        def names(span: slice) -> Column:
            ids = dictionary.ids(graph.ids_in(span)) if self.dictionary else graph.ids_in(span)
            return columns.as_column(id_forms.unsigned_ids(ids) if self.unsigned else columns.to_arrow(ids))

        given, made = Given(graph, options, names, lambda: self.read(self.triangles)), list[tuple[str, Any]]()
        for done, feature in enumerate(map(feature_named, self.features)):
            graph.worked = lambda share, done=done: report((done + share) / len(self.features))  # type: ignore[misc]
            for kind, column in zip(feature.kinds(options).values(), feature.compute(given), strict=True):
                if isinstance(column, np.ndarray):  # it waits with the lists, and so on disk if need be
                    column = graph.pager.joined([column], column.dtype, graph.vertices)
                made.append((kind, column))
        width = len(made) + options.dimensions * ("embedding" in self.features)
        for span in graph.spans(max(1, 4 * self.job_settings.batch_rows // (4 + width))):
            rows = (
                graph.ids_in(span),
                *(graph.ids(each[span]) if kind == "id" else each[span] for kind, each in made),
            )
            shown = [
                each for each, (kind, _) in zip(rows[1:], made, strict=True) if not kind.startswith("vector")
            ]
            note_top(self, shown[0] if shown else np.zeros(len(rows[0])), (rows[0], *shown))
            yield rows


if __name__ == "__main__":
    Features.main(Edges)
