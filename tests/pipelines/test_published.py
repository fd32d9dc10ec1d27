"""The published figures of real graphs, from every algorithm, with one reducer and with many."""

from typing import NamedTuple

import pytest


class Figures(NamedTuple):
    vertices: int
    edges: int
    triangles: int
    components: int
    largest_component: int
    average_clustering: float


PUBLISHED = {
    "ca-GrQc.txt.gz": Figures(5242, 14484, 48260, 355, 4158, 0.529636),
    "email-Eu-core.txt.gz": Figures(1005, 16064, 105461, 20, 986, 0.399355),
    "as-caida20071105.txt.gz": Figures(26475, 53381, 36365, 1, 26475, 0.208233),
    "facebook_combined.txt.gz": Figures(4039, 88234, 1612010, 1, 4039, 0.605547),
    "wiki-Vote.txt.gz": Figures(7115, 100762, 608389, 24, 7066, 0.140898),
    "email-Enron.txt.gz": Figures(36692, 183831, 727044, 1065, 33696, 0.496983),
    "out.loc-brightkite_edges.gz": Figures(58228, 214078, 494728, 547, 56739, 0.172326),
    "com-dblp.tsv.gz": Figures(317080, 1049866, 2224385, 1, 317080, 0.632431),
}
QUICK = "ca-GrQc.txt.gz"
GRAPHS = [pytest.param(name, marks=() if name == QUICK else pytest.mark.slow) for name in PUBLISHED]
REDUCERS = pytest.mark.parametrize("many", [False, True], ids=["one", "many"])


def check(run, name, *keys):
    assert run.figures(*keys) == pytest.approx([getattr(PUBLISHED[name], key) for key in keys], abs=5e-7)


def budget(many, memory):
    return ["--memory", memory] if many else ["--memory", "4G", "--cores", 1]


def check_reducers(jobs, many):
    most = max((job["reducers"] for job in jobs), default=0)
    assert most > 1 if many else most <= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "algorithm", "many"),
    [
        pytest.param(name, algorithm, many, marks=() if name == QUICK else pytest.mark.slow)
        for name in PUBLISHED
        for algorithm in ("auto", "cohen", "gp", "ttp", "cttp")
        for many in (True, False)
        if many or name == QUICK or algorithm == "auto"
    ],
)
def test_clustering(graphmr, shared, name, algorithm, many):
    # Cohen's wedges outnumber the edges, so it has many reducers at a larger budget.
    memory = PUBLISHED[name].edges * {"cohen": 96, "auto": 8}.get(algorithm, 20)
    rounds = ["--rounds", 2, "--partitions", 4] if algorithm == "cttp" else []
    run = graphmr.ok(
        "clustering", shared / "static" / name, "--algorithm", algorithm, *rounds, *budget(many, memory)
    )
    check(run, name, "vertices", "edges", "triangles", "average_clustering")
    check_reducers(run.jobs(run.summary["algorithm"]), many)


@pytest.mark.slow
@REDUCERS
@pytest.mark.parametrize("algorithm", ["auto", "alternating"])
@pytest.mark.parametrize("name", GRAPHS)
def test_components(graphmr, shared, name, algorithm, many):
    figures = PUBLISHED[name]
    memory = max(16 << 10, figures.vertices * 8) if algorithm == "auto" else figures.edges * 48
    run = graphmr.ok("components", shared / "static" / name, "--algorithm", algorithm, *budget(many, memory))
    check(run, name, "vertices", "components", "largest_component")
    fits_any_task = algorithm == "auto" and figures.vertices * 8 < memory
    check_reducers(run.jobs(("large-star", "contract", "shortcut", "finish")), many and not fits_any_task)


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_default_triangle_count(graphmr, shared, name):
    check(graphmr.ok("triangles", shared / "static" / name), name, "edges", "triangles")
