"""A contraction hierarchy, in one mapper.

Input  arcs (u, v, weight), as in `mr.graph.stage`
Map    (fid, tid, way, pid, cost), where tid is higher than fid. The way is 1 from fid to tid, 2 from tid to
       fid, and 3 for both. A shortcut passes the lower vertex pid; for an edge, pid is fid.
Also   `order`: (vertex, rank), the lowest first
It ends with `DoesNotFit` once the rows pass `most_rows`; if `cautious`, also instead of starting on a part of
the graph that shortcuts would fill.
"""

import numpy as np

from hdfs_tools import columns
from hdfs_tools.errors import DoesNotFit
from mr.core.footprint import Footprint
from mr.core.job import Records
from mr.graph.graph import Graph
from mr.kernels.contraction import Contraction
from mr.paths.network import WholeNetwork, degrees

# At the peak, an arc is held as it was read and as half of a link. A one-way arc is a whole link.
READING = {False: Footprint(vertex=110, edge=90), True: Footprint(vertex=110, edge=120)}
ROWS = Footprint(vertex=110, edge=60)  # a link is 40 at each end, until the lower one is contracted
TOO_DENSE = "would fill with shortcuts"
CHEAP_LINKS = (
    16  # taking out only vertices with so few takes linear time, and leaves next to nothing of roads
)
DENSE_SHARE = 1 / 8  # of the edges: if more is left then, the graph has no small separators
CROWDED_LINKS = 64  # on average: what is left will become a clique
FEW_LINKS = 20_000  # take seconds, however dense they are
ALL_LINKS = 2**31 - 1
STEP_PAIRS = 1 << 16  # of links, between two looks at the size: a few milliseconds


def _is_dense(links: float, edges: float) -> bool:
    return links > max(FEW_LINKS, DENSE_SHARE * edges)


def _arcs_among_hubs(graph: Graph) -> int:
    is_hub = degrees(graph) > 4 * CHEAP_LINKS  # these count both ways, and half of them may go
    return int(np.count_nonzero(np.repeat(is_hub, graph.out.lengths) & is_hub[graph.out.head]))


class BuildHierarchy(WholeNetwork):
    name = "hierarchy"
    cautious = False
    reading_share = 0.1

    def run_on(self, graph: Graph) -> Records:
        self.check_costs(graph)
        ids, arcs = graph.ids_in(slice(0, graph.vertices)), graph.out
        if self.cautious and _is_dense(_arcs_among_hubs(graph) / 2, len(arcs.head) / 2):
            raise DoesNotFit(TOO_DENSE)
        assert arcs.weight is not None
        links = Contraction(len(ids), arcs.tails().astype(np.int32), arcs.head, arcs.weight, self.directed)
        del arcs
        graph.lists = {}
        self._contract(links, len(ids))
        for batch in columns.slices((ids, np.asarray(links.rank, np.int64)), self.job_settings.batch_rows):
            self.write("order", *batch)
        for fid, tid, way, pid, cost in links.batches(self.job_settings.batch_rows):
            order = np.lexsort((way, tid, fid))  # a database loads rows fastest in the order of their key
            yield columns.take((ids[fid], ids[tid], way.astype(np.int64), ids[pid], cost), order)

    def _contract(self, graph: Contraction, vertices: int) -> None:
        edges = graph.links
        for most_links in (CHEAP_LINKS, ALL_LINKS):
            graph.begin(most_links)
            more = True
            while more:
                more, left = graph.contract(most_links, STEP_PAIRS), vertices - graph.contracted
                self.attempt.meter.worked(graph.contracted / max(1, vertices))
                if graph.rows + graph.links > self.most_rows:
                    raise DoesNotFit(self.too_many)
                crowded = 2 * graph.links > CROWDED_LINKS * left and left**2 / 2 > self.most_rows
                if self.cautious and (crowded or (not more and _is_dense(graph.links, edges))):
                    raise DoesNotFit(TOO_DENSE)


if __name__ == "__main__":
    BuildHierarchy.run()
