"""A table of features against the commands that it replaces, and the centralities against NetworKit."""

from functools import partial

from scipy.stats import spearmanr

import pipelines
from benchmarks.harness import DATA, against, dblp, graphmr, in_turns, peer, public, released, rmat, table
from benchmarks.prepared import BASELINE

FIVE = ("degrees", "blocks pagerank", "blocks k-core", "clustering", "components")
SAMPLES = 256
WRITTEN = ("-o", DATA / "features.parquet", "--overwrite")


def _five_at_once() -> str:
    words = ("features", rmat(20), "--with", "degree,pagerank,core,triangles,component", *WRITTEN)
    contenders = {memory: partial(graphmr, *words, "--memory", memory) for memory in ("1G", "32M")}
    contenders |= {each: partial(released, BASELINE, *each.split(), rmat(20), *WRITTEN) for each in FIVE}
    roomy, tight, *five = in_turns(contenders).values()
    print("to the release's five:", *against(roomy.seconds / sum(run.seconds for run in five), 0.6))
    print("at 32M, to its own:", *against(tight.seconds / roomy.seconds, 2.5), flush=True)
    rows = [[memory, run.seconds, round(run.peak_mb)] for memory, run in (("1G", roomy), ("32M", tight))]
    return table(["`--memory`", "seconds", "peak MB"], rows)


def _centralities() -> str:
    rows, small = [], public("static/ca-GrQc.txt.gz")
    for name in ("betweenness", "harmonic"):
        words = ("features", dblp(), "--with", name, "--samples", SAMPLES, *WRITTEN)
        contenders = {memory: partial(graphmr, *words, "--memory", memory) for memory in ("1G", "32M")}
        contenders["peer"] = partial(peer, f"networkit_{name}", dblp(), WRITTEN[1], SAMPLES)
        ours, tight, theirs = (run.seconds for run in in_turns(contenders, 1).values())
        print(name, *against(ours / theirs, 0.25), flush=True)
        sampled, exact = (
            pipelines.features(small, with_=name, samples=n).table[name] for n in (SAMPLES, 10**6)
        )
        rows.append(
            [f"`{name}`", ours, tight, theirs, ours / theirs, f"{spearmanr(sampled, exact).statistic:.3f}"]
        )
    return table(["`--with`", "seconds", "at 32M", "NetworKit, seconds", "ratio", "rank correlation"], rows)


def measure() -> str:
    return f"{_five_at_once()}\n\n{_centralities()}"
