"""Hub labels by pruned landmark labelling, in one mapper.

Input  arcs (u, v, weight), as in `mr.graph.stage`. Hubs are taken from the top of `order`, a hierarchy's, or
       else by degree.
Map    (fid, tid, pid, cost): from vertex fid, hub tid is `cost` away, and pid is the next vertex on the
       way. With `directed`, output `inward` has the same for the way from the hub, pid being the last
       vertex before fid.
It ends with `DoesNotFit` once the rows pass `most_rows`; if `cautious`, as soon as a sample says they may.
"""

import math

import numpy as np

from hdfs_tools.columns import Array
from hdfs_tools.errors import DoesNotFit
from hdfs_tools.prepared.arrays import IN
from mr.core.footprint import Footprint
from mr.core.job import Records, SideData
from mr.graph.graph import Graph
from mr.kernels.labelling import Labelling
from mr.paths.network import WholeNetwork, degrees, search, with_ids

# In each direction, a list; and a row of 16, in lists that grow by half.
LABELS = Footprint(vertex=60, edge=26)
# The labels of so many vertices are counted, each by a whole search, unless the first few leave no doubt.
MOST_SAMPLED, FEWEST_SAMPLED = 64, 6


class HubLabels(WholeNetwork):
    name = "hub-labels"
    order: SideData = ()
    cautious = False
    seed = 0
    reading_share = 0.05
    searches_backwards = True

    def run_on(self, graph: Graph) -> Records:
        self.check_costs(graph)
        labelling = Labelling(search(graph.out), search(graph.lists[IN]) if self.directed else None)
        importance = self.load(self.order)[1] if self.order else degrees(graph)
        hubs = np.argsort(-importance, kind="stable").astype(np.int32)
        if self.cautious and not self._is_likely_to_fit(labelling, hubs):
            raise DoesNotFit(self.too_many)
        for done, hub in enumerate(hubs.tolist()):
            labelling.add_hub(hub)
            self.attempt.meter.worked(math.log1p(done) / math.log1p(len(hubs)))  # the first reach furthest
            if labelling.rows > self.most_rows:
                raise DoesNotFit(self.too_many)
        for rows in labelling.outward.batches(self.job_settings.batch_rows):
            yield with_ids(graph, *rows)
        if self.directed:
            for rows in labelling.inward.batches(self.job_settings.batch_rows):
                self.write("inward", *with_ids(graph, *rows))

    def _is_likely_to_fit(self, labelling: Labelling, hubs: Array) -> bool:
        n, sizes = len(hubs), list[int]()
        turn = np.empty(n, np.int32)
        turn[hubs] = np.arange(n)
        for vertex in np.random.default_rng(self.seed).permutation(n)[:MOST_SAMPLED]:
            sizes.append(labelling.size_of(vertex, turn))
            if len(sizes) >= FEWEST_SAMPLED and not 1 / 3 < n * np.mean(sizes) / max(1, self.most_rows) < 3:
                break
        if not sizes:
            return True
        error = np.std(sizes) * math.sqrt(1 / len(sizes) - 1 / n)
        return bool(n * (np.mean(sizes) + 2 * error) <= self.most_rows)


if __name__ == "__main__":
    HubLabels.run()
