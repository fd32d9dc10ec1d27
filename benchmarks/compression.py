"""The size of a compressed graph against xz."""

import lzma

from benchmarks.harness import DATA, against, graphmr, public, table


def measure() -> str:
    rows, file, text = [], DATA / "graph.gmr", DATA / "edges.tsv"
    for path in sorted(public("static").iterdir()):
        ours = graphmr("compress", path, "-o", file, "--overwrite").answer
        graphmr("decompress", file, "-o", text, "--overwrite")
        xz = len(lzma.compress(text.read_bytes().partition(b"\n")[2], preset=9 | lzma.PRESET_EXTREME))
        bits = [ours[f"{part}_bits_per_edge"] for part in ("structure", "id_map")]
        rows.append([path.name, ours["order"], *bits, ours["bytes"], xz, *against(ours["bytes"] / xz, 1.0)])
    return table(
        ["graph", "order", "structure bits an edge", "map bits an edge", "bytes", "xz", "ratio", "target"],
        rows,
    )
