"""The in-memory peers, each by its fastest route: `python -m benchmarks.peers NAME FILE`.

Each imports only what it needs, and takes ids for array positions, which graphmr may not. They get the NumPy
settings that graphmr chooses for the processor.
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
    return {
        "edges": graph.numberOfEdges(),
        "triangles": triangles,
        "average_clustering": clustering[seen].mean(),
    }


def networkit_components(path: str) -> dict[str, Any]:
    import networkit as nk

    graph, seen = _networkit_graph(path, simple=False)
    sizes = nk.components.ConnectedComponents(graph).run().getComponentSizes().values()
    return {"components": len(sizes) - int((~seen).sum()), "largest_component": max(sizes)}


def _sampled_centrality(path: str, output: str, measure: Any) -> dict[str, Any]:
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq
    from networkit import graphtools

    graph, seen = _networkit_graph(path, simple=True)
    for absent in np.flatnonzero(~seen).tolist():
        graph.removeNode(absent)
    if not seen.all():  # ApproxCloseness crashes on a graph with gaps
        graph = graphtools.getCompactedGraph(graph, graphtools.getContinuousNodeIds(graph))
    scores = np.array(measure(graph).run().scores())
    pq.write_table(pa.table({"vertex": np.flatnonzero(seen), "value": scores}), output)
    return {"vertices": len(scores)}


def networkit_betweenness(path: str, output: str, samples: str) -> dict[str, Any]:
    from networkit.centrality import EstimateBetweenness

    return _sampled_centrality(
        path, output, lambda graph: EstimateBetweenness(graph, int(samples), parallel=True)
    )


def networkit_harmonic(path: str, output: str, samples: str) -> dict[str, Any]:
    """Closeness is the nearest that NetworKit estimates from samples."""
    from networkit.centrality import ApproxCloseness

    return _sampled_centrality(path, output, lambda graph: ApproxCloseness(graph, int(samples)))


def scipy_components(path: str) -> dict[str, Any]:
    import numpy as np
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    u, v = load(path)
    seen = _seen(u, v)
    matrix = coo_array((np.ones(len(u), bool), (u, v)), shape=(len(seen), len(seen)))
    count, labels = connected_components(matrix, directed=False)
    return {"components": count - int((~seen).sum()), "largest_component": int(np.bincount(labels).max())}


def _write_values(path: str, seen: Any, values: Any) -> None:
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    def arrow(each: Any) -> Any:
        return pa.Array.from_buffers(pa.from_numpy_dtype(each.dtype), len(each), [None, pa.py_buffer(each)])

    pq.write_table(pa.table([arrow(np.flatnonzero(seen)), arrow(values[seen])], ["vertex", "value"]), path)


def scipy_pagerank(path: str, output: str) -> dict[str, Any]:
    """20 iterations on the distinct arcs, as Graphalytics defines them."""
    import numpy as np
    from scipy.sparse import csr_array

    u, v = load(path)
    seen = _seen(u, v)
    words = (v.astype(np.int64) << 32 | u)[u != v]
    words.sort()  # quicker than SciPy's own conversion, with its sum of repeats
    words = words[np.append(True, words[1:] != words[:-1])]
    tails, start = words.astype(np.int32), np.searchsorted(words, np.arange(len(seen) + 1) << 32)
    matrix = csr_array((np.ones(len(tails)), tails, start.astype(np.int32)), shape=(len(seen), len(seen)))
    degree, n = np.bincount(tails, minlength=len(seen)), int(seen.sum())
    rank, sinks, share = seen / n, np.flatnonzero(seen & (degree == 0)), 1 / np.maximum(degree, 1)
    for _ in range(20):
        rank = 0.15 / n + 0.85 * (matrix @ (rank * share) + rank[sinks].sum() / n)
    _write_values(output, seen, rank)
    return {"vertices": n, "edges": len(tails)}


def networkit_cores(path: str, output: str) -> dict[str, Any]:
    import networkit as nk
    import numpy as np

    graph, seen = _networkit_graph(path, simple=True)
    _write_values(output, seen, np.array(nk.centrality.CoreDecomposition(graph).run().scores()))
    return {"edges": graph.numberOfEdges()}


def scipy_strong(path: str, output: str) -> dict[str, Any]:
    import numpy as np
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    u, v = load(path)
    seen = _seen(u, v)
    count, labels = connected_components(
        coo_array((np.ones(len(u), bool), (u, v)), (len(seen),) * 2).tocsr(), connection="strong"
    )
    _write_values(output, seen, labels)
    return {"components": int(count - np.count_nonzero(~seen))}


def networkit_plm(path: str, output: str) -> dict[str, Any]:
    import networkit as nk
    import numpy as np

    graph, seen = _networkit_graph(path, simple=True)
    found = nk.community.PLM(graph).run().getPartition()
    _write_values(output, seen, np.array(found.getVector()))
    return {"edges": graph.numberOfEdges()}


def networkit_bfs(path: str, output: str, source: str) -> dict[str, Any]:
    import networkit as nk
    import numpy as np

    graph, seen = _networkit_graph(path, simple=False)
    search = nk.distance.BFS(graph, int(source), storePaths=False).run()
    depth = np.asarray(search.getDistances(asarray=True))
    _write_values(output, seen, np.where(depth < len(seen), depth, np.nan))
    return {"vertices": int(seen.sum())}


def scipy_clusters(path: str, output: str) -> dict[str, Any]:
    """Parquet to Parquet, with any ids. It does less than graphmr: its rows are in no order, and a label is
    any one member of the cluster."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    def arrow(values: Any) -> Any:
        return pa.Array.from_buffers(pa.int32(), len(values), [None, pa.py_buffer(values)])

    pairs = pq.ParquetFile(path).read(["source", "target"])
    encoded = pa.chunked_array([*pairs["source"].chunks, *pairs["target"].chunks]).dictionary_encode()
    ids, codes = encoded.chunks[0].dictionary, [chunk.indices for chunk in encoded.chunks]
    ends = np.concatenate([np.frombuffer(each.buffers()[1], np.int32, len(each)) for each in codes])
    matrix = coo_array((np.ones(len(pairs), bool), np.split(ends, 2)), shape=(len(ids), len(ids)))
    count, labels = connected_components(matrix, directed=False)
    member = np.empty(count, np.int32)
    member[labels] = np.arange(len(ids), dtype=np.int32)
    pq.write_table(pa.table([ids, ids.take(arrow(member[labels]))], ["vertex", "component"]), output)
    return {"vertices": len(ids), "components": count, "largest_component": int(np.bincount(labels).max())}


def scipy_slashburn(path: str) -> dict[str, Any]:
    """The ranks alone, without the cost model that graphmr also works out."""
    import numpy as np
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    u, v = load(path)
    seen = _seen(u, v)
    u, v = u[u != v], v[u != v]
    matrix = coo_array((np.ones(len(u), bool), (u, v)), shape=(len(seen), len(seen))).tocsr()
    ids = np.flatnonzero(seen)
    matrix = (matrix + matrix.T)[ids][:, ids]
    n, k, front, back = len(ids), -(-len(ids) // 200), [], []
    while len(ids) >= k:
        hubs = np.argsort(-np.diff(matrix.indptr), kind="stable")[:k]
        front.append(ids[hubs])
        rest = np.delete(np.arange(len(ids)), hubs)
        matrix, ids = matrix[rest][:, rest], ids[rest]
        # The matrix is symmetric, so its strong components are its components, and need no transpose.
        _, label = connected_components(matrix, connection="strong")
        _, first, size = np.unique(label, return_index=True, return_counts=True)
        order = np.lexsort((first[label], -size[label]))
        giant = size.max(initial=0) if size.max(initial=0) > 1 else 0
        back.append(ids[order[giant:]])
        matrix, ids = matrix[order[:giant]][:, order[:giant]], ids[order[:giant]]
    ordered = np.concatenate([*front, ids, *reversed(back)])
    return {"vertices": n, "rounds": len(front), "checksum": rank_checksum(ordered, np.arange(n))}


def duckdb_two_steps(path: str, output: str, account: str) -> dict[str, Any]:
    import duckdb

    sql = duckdb.connect().execute
    sql("create table reached as select ?::bigint as id", [account])
    for _ in range(2):
        sql(
            "insert into reached select payee from read_parquet($1) semi join reached on payer = id "
            "union select payer from read_parquet($1) semi join reached on payee = id",
            [path],
        )
    both = "payer in (from reached) and payee in (from reached)"
    ((edges,),) = sql(f"copy (from read_parquet($1) where {both}) to '{output}'", [path]).fetchall()
    return {"edges": edges}


def topn_cosine(path: str, output: str) -> dict[str, Any]:
    """The ten nearest items. Each is its own best match, so eleven are asked for."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq
    from scipy.sparse import csr_matrix
    from sparse_dot_topn import sp_matmul_topn

    user, item = (column.to_numpy() for column in pq.read_table(path).columns)
    sets = csr_matrix((np.ones(len(user), np.float32), (item, user)))
    sizes = np.diff(sets.indptr)
    sets.data = np.repeat(1 / np.sqrt(np.maximum(1, sizes)), sizes).astype(np.float32)
    best = sp_matmul_topn(sets, sets.T.tocsr(), top_n=11, sort=True, n_threads=2).tocoo()
    kept = best.row != best.col
    pq.write_table(
        pa.table({"vertex": best.row[kept], "other": best.col[kept], "score": best.data[kept]}), output
    )
    return {"pairs": int(kept.sum())}


def duckdb_rings(path: str, output: str) -> dict[str, Any]:
    """Of 2 to 4 payments within 7 days. A ring whose payments have one time starts at its smallest id."""
    import duckdb

    sql, rings = duckdb.connect().execute, []
    sql("create table p as from read_parquet($1) where payer != payee", [path])
    for length in 2, 3, 4:
        names, joins = "abcd"[:length], ""
        for place, name in enumerate(names[1:]):
            before = names[place]
            joins += f" join p {name} on {name}.payer = {before}.payee and {name}.time >= {before}.time"
            joins += f" and {name}.time <= a.time + interval 7 day"
            joins += "".join(f" and {name}.payer != {earlier}.payer" for earlier in names[:place])
        payers = ", ".join(f"{name}.payer" for name in names)
        closed = f"{names[-1]}.payee = a.payer and ({names[-1]}.time > a.time or a.payer = least({payers}))"
        rings.append(f"select [{payers}], a.time from p a {joins} where {closed}")
    ((cycles,),) = sql(f"copy ({' union all '.join(rings)}) to '{output}'").fetchall()
    return {"cycles": cycles}


def rank_checksum(vertex: Any, rank: Any) -> int:
    return int((vertex.astype("uint64") * rank.astype("uint64") ** 2).sum())


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
