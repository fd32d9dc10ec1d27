"""The in-memory peers, each by its fastest route: `python -m benchmarks.peers NAME FILE`.

Each imports only what it needs, and takes ids for array positions, which graphmr may not.
"""

import json
import sys
from typing import Any


def load(path: str) -> tuple[Any, Any]:
    """A tab-separated edge list, by pyarrow's threaded reader."""
    import numpy as np
    import pyarrow.csv as csv

    read = csv.ReadOptions(column_names=["u", "v"], skip_rows=int(path.endswith(".tsv")))
    convert = csv.ConvertOptions(column_types={"u": "int32", "v": "int32"})
    table = csv.read_csv(path, read, csv.ParseOptions(delimiter="\t"), convert)
    # Through buffers: to_numpy() would import pandas, if it is installed.
    u, v = (
        np.concatenate([np.frombuffer(chunk.buffers()[1], np.int32, len(chunk)) for chunk in column.chunks])
        for column in table.columns
    )
    return u, v


def _seen(u: Any, v: Any) -> Any:
    import numpy as np

    seen = np.zeros(int(max(u.max(), v.max())) + 1, bool)
    seen[u] = seen[v] = True
    return seen


def _networkit_graph(path: str, simple: bool) -> tuple[Any, Any]:
    import networkit as nk
    import numpy as np

    u, v = load(path)
    seen = _seen(u, v)
    if simple:  # NumPy's sort is faster than NetworKit's removeMultiEdges
        words = (np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v))[u != v]
        words.sort()
        words = words[np.append(True, words[1:] != words[:-1])]
        u, v = words >> 32, words & 0xFFFFFFFF
    graph = nk.Graph(len(seen))
    graph.addEdges((u.astype(np.uint64), v.astype(np.uint64)))
    return graph, seen


def networkit_triangles(path: str) -> dict[str, Any]:
    import networkit as nk
    import numpy as np

    graph, seen = _networkit_graph(path, simple=True)
    clustering = np.array(nk.centrality.LocalClusteringCoefficient(graph, turbo=True).run().scores())
    degree = np.array(nk.centrality.DegreeCentrality(graph).run().scores())
    triangles = int(np.rint(clustering * degree * (degree - 1) / 2).sum()) // 3
    return {"edges": graph.numberOfEdges(), "triangles": triangles, "average_clustering": clustering[seen].mean()}


def networkit_components(path: str) -> dict[str, Any]:
    import networkit as nk

    graph, seen = _networkit_graph(path, simple=False)
    sizes = nk.components.ConnectedComponents(graph).run().getComponentSizes().values()
    return {"components": len(sizes) - int((~seen).sum()), "largest_component": max(sizes)}


def scipy_components(path: str) -> dict[str, Any]:
    import numpy as np
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    u, v = load(path)
    seen = _seen(u, v)
    matrix = coo_array((np.ones(len(u), bool), (u, v)), shape=(len(seen), len(seen)))
    count, labels = connected_components(matrix, directed=False)
    return {"components": count - int((~seen).sum()), "largest_component": int(np.bincount(labels).max())}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
