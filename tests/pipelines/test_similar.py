"""`similar` against the measures' definitions."""

import itertools
import math
import random
import warnings
from collections import defaultdict
from fractions import Fraction

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphmr as api
from pipelines.drivers import similar as driver
from tests.support import messy_edges

EDGES = messy_edges(120)
CHANCE = random.Random(4)
CLICKS = [
    (CHANCE.randrange(150), int(CHANCE.paretovariate(0.4)) % 120, CHANCE.uniform(0, 5)) for _ in range(1500)
]
CLICKS += [(v, v, 1.5) for v in (0, 1, 2, 149, 500)]


def defined(
    rows,
    by="jaccard",
    side=None,
    top=10,
    linked=None,
    max_degree=math.inf,
    min_common=1,
    min_score=0,
    sources=None,
    weighted=False,
):
    sets, sharers = defaultdict(lambda: defaultdict(float)), defaultdict(set)
    for u, v, *weight in rows:
        for own, member in {"source": [(u, v)], "target": [(v, u)], None: [(u, v), (v, u)] * (u != v)}[side]:
            sets[own][member] += sum(weight)
            sharers[member].add(own)
    kept = {v: {x: w for x, w in own.items() if len(sharers[x]) <= max_degree} for v, own in sets.items()}
    for v in sorted(sets if sources is None else sources):
        found, a = [], kept[v]
        for other in set(sets[v]) if linked == "only" else {each for x in a for each in sharers[x]} - {v}:
            n = len(common := a.keys() & (b := kept[other]).keys())
            if weighted:
                score = sum(a[x] * b[x] for x in common) / math.hypot(*a.values()) / math.hypot(*b.values())
            elif by == "adamic-adar":
                score = math.fsum(1 / math.log(len(sharers[x])) for x in common)
            else:
                score = (
                    n
                    and {
                        "common": n,
                        "jaccard": n / (len(a) + len(b) - n),
                        "cosine": math.sqrt(Fraction(n * n, len(a) * len(b))),
                    }[by]
                )
            if n >= min_common and score >= min_score and not (linked == "exclude" and other in sets[v]):
                found.append((-score, other, n))
        yield from ((v, other, pytest.approx(-key, rel=1e-12), n) for key, other, n in sorted(found)[:top])


def check_similar(rows, running=None, graph=None, **options):
    given = {**options, **({"top": None, "all": True} if options.get("top", 1) is None else {})}
    given |= {"repeated": "sum"} if options.get("weighted") else {}
    result = api.similar(rows if graph is None else graph, **given, **running or {})
    assert [tuple(row.values()) for row in result.table.to_pylist()] == list(defined(rows, **options))
    return result


@pytest.fixture
def in_three_tasks(monkeypatch):
    monkeypatch.setattr(driver, "WEDGES_PER_ROW", 1e-6)
    return {"cores": 3, "memory": "16K"}


@pytest.mark.parametrize("by", ["common", "jaccard", "cosine", "adamic-adar"])
@pytest.mark.parametrize(("rows", "side"), [(EDGES, None), ([row[:2] for row in CLICKS], "target")])
def test_each_measure(rows, side, by, in_three_tasks):
    whole, apart = (
        check_similar(rows, by=by, side=side),
        check_similar(rows, in_three_tasks, by=by, side=side),
    )
    assert whole.table == apart.table
    assert [whole.summary[key] for key in ("pairs", "matched", "wedges")] == [
        apart.summary[key] for key in ("pairs", "matched", "wedges")
    ]
    assert next(job["mappers"] for job in apart.summary["jobs"] if job["name"] == "similar") == 3


@pytest.mark.parametrize(
    "options",
    [
        {"linked": "exclude", "top": 3},
        {"linked": "only", "top": None, "min_common": 0, "by": "cosine", "max_degree": 9},
        {"top": None, "min_common": 2, "min_score": 0.25},
        {"max_degree": 12, "by": "adamic-adar", "sources": [EDGES[0][0], EDGES[5][1]]},
    ],
    ids=["exclude", "only", "all", "sources"],
)
def test_the_options_on_text_ids(options, in_three_tasks):
    options = {
        **options,
        **({"sources": [f"v{v}" for v in options["sources"]]} if "sources" in options else {}),
    }
    assert check_similar([(f"v{u}", f"v{v}") for u, v in EDGES], in_three_tasks, **options).table


@pytest.mark.slow
@pytest.mark.parametrize("side", [None, "source"])
def test_weights(side, in_three_tasks):
    whole = check_similar(CLICKS, weighted=True, side=side, max_degree=100)
    graph = api.prepare(CLICKS, directed=True, weighted=True, repeated="sum")
    assert (
        check_similar(CLICKS, in_three_tasks, graph, weighted=True, side=side, max_degree=100).table
        == whole.table
    )


@pytest.mark.parametrize("side", ["source", "target"])
def test_each_side_keeps_its_own_type_and_order(side):
    rows = [(f"u{u}", v, w) for u, v, w in CLICKS]
    table = pa.table(dict(zip(("user", "item", "weight"), zip(*rows, strict=True), strict=True)))
    result = check_similar(rows, graph=table, side=side, weighted=True)
    assert result.table["other"].type == table[side == "target"].type


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=40),
    st.sampled_from([None, "source", "target"]),
    st.integers(1, 4),
    st.integers(0, 9),
)
def test_small_graphs(rows, side, top, max_degree):
    check_similar(rows, side=side, top=top, max_degree=max_degree, by="cosine")


def test_networkx_agrees():
    graph = nx.karate_club_graph()
    for by, index in ("jaccard", nx.jaccard_coefficient), ("adamic-adar", nx.adamic_adar_index):
        rows = api.similar(graph, by=by, all=True).table.to_pylist()
        expected = {
            (u, v): pytest.approx(score)
            for u, v, score in index(graph, [*itertools.permutations(graph, 2)])
            if score
        }
        assert {(row["vertex"], row["other"]): row["score"] for row in rows} == expected


@pytest.mark.slow
@pytest.mark.parametrize("by", ["jaccard", "adamic-adar"])
def test_a_public_graph(shared, by):
    check_similar(
        list(nx.read_edgelist(shared / "static/ca-GrQc.txt.gz", nodetype=int).edges),
        {"memory": "256K"},
        by=by,
    )


def test_huge_work_is_announced_before_it_starts():
    star = np.column_stack([np.full(1_000_000, -7), np.arange(1_000_000)])
    with (
        pytest.raises(api.GraphmrWarning, match=r"999,999,000,000 paths.*-7 by 1,000,000.*-degree 999999"),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("error", api.GraphmrWarning)
        api.similar(star)
    assert api.similar(star, max_degree=999_999).summary["pairs"] == 0


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--all --top 3", "not both"),
        ("--weighted --by jaccard", "cosine"),
        ("--side source --linked only", "one side"),
    ],
)
def test_what_makes_no_sense_is_refused(graphmr, words, said):
    run = graphmr("similar", graphmr.edges([(1, 2)]), *words.split())
    assert (run.status, said in run.stderr) == (2, True)


def test_a_source_of_the_other_side_is_refused():
    with pytest.raises(api.InputError, match="1"):
        api.similar([(1, 2), (1, 3)], side="target", sources=[1])


@pytest.mark.parametrize("by", ["common", "jaccard", "cosine", "adamic-adar"])
def test_counts_past_a_byte(by):
    rows = [(v, member) for v, size in enumerate([700, 512, 256, 255, 257, 300, 1]) for member in range(size)]
    check_similar(rows, side="source", by=by, top=2)


def test_equal_vectors_score_1_and_unit_weights_tie_as_sets_do():
    sets = {"a": range(3), "b": range(9), "c": [0], "d": [20, 21], "e": [20, 21]}
    rows = [(f"u{user}", item, 1.0) for item, users in sets.items() for user in users]
    weighted = api.similar(rows, columns="1,2,3", side="target", weighted=True, top=1).table
    assert weighted == api.similar(rows, columns="1,2", side="target", by="cosine", top=1).table
    assert (weighted["other"][0].as_py(), weighted["score"][-1].as_py()) == ("b", 1)


def test_an_integer_side_of_a_prepared_graph_stays_integers():
    rows, asked = (
        [("x", "10"), ("x", "9"), ("x", "100"), ("y", "10"), ("y", "9")],
        {"side": "target", "top": 1},
    )
    found = api.similar(api.prepare(rows, directed=True), **asked).table
    assert found == api.similar(rows, **asked).table
    assert found["vertex"].to_pylist() == [9, 10, 100]


def test_a_repeated_row_of_equal_ids_needs_the_rule_that_was_prepared():
    rows = [(1, 1, 2.0), (1, 1, 5.0), (1, 2, 1.0), (2, 1, 1.0)]
    graph = api.prepare(rows, columns="1,2,3", directed=True, weighted=True)
    with pytest.raises(api.UsageError, match="--repeated sum"):
        api.similar(graph, side="target", weighted=True, repeated="sum")


def test_sources_of_two_parts(put):
    path = put("a,b,c,d\ns,1,t,1\ns,2,t,1\n")
    found = api.similar(path, columns="a+b,c+d", sources=[("s", 1)]).table
    assert found["other"].to_pylist() == ["s+2"]


def test_the_best_of_many_blocks_make_few_row_groups(graphmr, tmp_path):
    graphmr.ok("generate", "rmat", "--scale", 12, "-o", graph := tmp_path / "g.tsv")
    run = graphmr.ok("similar", graph, "--memory", "1M", "--max-degree", 50, "-o", tmp_path / "o.parquet")
    assert run.summary["pairs"] / pq.read_metadata(tmp_path / "o.parquet").num_row_groups > 300
