"""`--groups-out` and `--edges-out` against NetworkX, and `--keep-labels` against its rule written plainly."""

import random
from collections import Counter, defaultdict

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphmr as api
from tests.pipelines.test_prepared import route

pytestmark = pytest.mark.filterwarnings("ignore:.*exceeds --memory")


def scored(seed, spell=int, records=1500):
    """Small clusters and a giant one, with repeats, loops and scores below 0."""
    chance = random.Random(seed)
    pairs = [(u, u + chance.randint(-3, 3)) for u in chance.choices(range(3, records), k=records)]
    pairs += [(chance.randrange(records // 3), chance.randrange(records // 3)) for _ in range(records // 3)]
    return [(spell(u * 10**9), spell(v * 10**9), round(chance.uniform(-0.2, 1), 2)) for u, v in pairs]


def labels_of(result):
    return dict(zip(*result.table.select([0, 1]).to_pydict().values(), strict=True))


def rows_of(path):
    return [tuple(row.values()) for row in pq.read_table(path).to_pylist()]


def members_of(labels):
    members = defaultdict(set)
    for v, label in labels.items():
        members[label].add(v)
    return members


def check_review(tmp_path, rows, ask=api.components, merge=max, weighted=True, **options):
    groups, edges = tmp_path / "groups.parquet", tmp_path / "edges.parquet"
    result = ask(rows, groups_out=groups, edges_out=edges, **options)
    labels, graph = labels_of(result), nx.Graph()
    graph.add_nodes_from(labels)
    for u, v, w in rows:
        if u != v and w >= options.get("min_weight", -1):
            graph.add_edge(u, v, weight=merge([w, graph[u][v]["weight"]]) if graph.has_edge(u, v) else w)
    expected_groups, expected_edges = [], []
    for label, members in sorted(members_of(labels).items()):
        inside = nx.Graph(graph.subgraph(members))
        bridges, weights = (
            set(map(frozenset, nx.bridges(inside))),
            [w for *_, w in inside.edges(data="weight")],
        )
        measures = (min(weights), pytest.approx(np.mean(weights)), max(weights)) if weights else (None,) * 3
        density = pytest.approx(nx.density(inside)) if len(members) > 1 else None
        leaving = sum(degree for _, degree in graph.degree(members)) - 2 * len(weights)
        expected_groups.append(
            (label, len(members), len(weights), density, len(bridges), leaving, *measures * weighted)
        )
        expected_edges += [
            (*sorted((u, v)), label, *[w] * weighted, {u, v} in bridges)
            for u, v, w in inside.edges(data="weight")
        ]
    assert rows_of(groups) == expected_groups
    assert rows_of(edges) == sorted(expected_edges)
    assert result.summary["bridges"] == sum(row[-1] for row in expected_edges) > 0
    return result


@pytest.mark.parametrize(
    ("spell", "memory", "options", "way"),
    [
        (int, "1G", {"min_weight": 0.1, "sizes": True}, "ids"),
        (int, "64K", {"max_size": 5}, "ids"),
        pytest.param(int, "32K", {"columns": "1,2,3"}, "ids", marks=pytest.mark.slow),
        ("é{}".format, "1G", {"max_size": 3, "min_weight": -0.1}, "codes"),
        pytest.param(
            "é{}".format, "64K", {"min_weight": 0.3, "sizes": True}, "codes", marks=pytest.mark.slow
        ),
        pytest.param(
            int, "64K", {"min_weight": 0.3, "algorithm": "alternating"}, "ids", marks=pytest.mark.slow
        ),
    ],
)
def test_groups_and_edges(tmp_path, spell, memory, options, way):
    result = check_review(tmp_path, rows := scored(1, spell), memory=memory, **options)
    plain = api.components(rows, **options)
    assert (result.table, result.summary["rows"]) == (plain.table, plain.summary["rows"])
    assert route(result, "review") == way
    assert (
        memory == "1G"
        or max(job["reducers"] for job in result.summary["jobs"] if job["name"] == "review") > 1
    )


@pytest.mark.parametrize("weighted", [False, True])
def test_those_of_communities(tmp_path, weighted):
    rows = [(u, v, abs(w) + 1) for u, v, w in scored(2, records=300)]
    options = {"weighted": True, "repeated": "sum"} if weighted else {}
    check_review(
        tmp_path, rows, lambda *a, **k: api.communities(*a, **k, **options), sum, weighted, sizes=True
    )


def test_one_per_source_in_a_text_file(graphmr, put, tmp_path):
    pairs = put("set_l,id_l,set_r,id_r,score\na,1,b,1,0.9\na,2,b,1,0.8\n")
    words = "components", pairs, "--columns", "set_l+id_l,set_r+id_r,score", "--one-per-source"
    graphmr.ok(*words, "--groups-out", out := tmp_path / "groups.csv")
    assert out.read_text().splitlines()[1:] == ["a+1,2,1,1,1,1,0.9,0.9,0.9,a,1", "a+2,1,0,,0,1,,,,a,2"]


def test_the_least_dense_places_are_wrong(shared, tmp_path):
    truth = pyarrow.csv.read_csv(shared / "labelled/places-truth.csv.gz").to_pylist()
    place = {f"{row['set']}+{row['id']}": row["place"] for row in truth}
    options = {"columns": "1+2,3+4,5", "min_weight": 0.8, "groups_out": tmp_path / "groups.parquet"}
    clusters = members_of(labels_of(api.components(shared / "labelled/places-pairs.csv.gz", **options)))
    wrong = {label for label, members in clusters.items() if len({place[v] for v in members}) > 1}
    by_density = sorted((row[3], row[0]) for row in rows_of(options["groups_out"]) if row[1] > 1)
    assert (len(wrong), len(by_density), {label for _, label in by_density[:20]} <= wrong) == (57, 673, True)


def by_the_rule(old, plain):
    """`plain` has each cluster's smallest id. Returns the labels and the summary's counts."""
    claims, before, clusters = defaultdict(list), members_of(old), members_of(plain)
    shares = {label: Counter(plain[v] for v in members if v in plain) for label, members in before.items()}
    for label, share in shares.items():
        heir = plain.get(label, min(share, key=lambda cluster: (-share[cluster], cluster), default=None))
        claims[heir].append((-share[heir], label))
    labels = {v: min(claims[cluster])[1] if claims[cluster] else cluster for v, cluster in plain.items()}
    return labels, {
        "kept": sum(bool(claims[cluster]) for cluster in clusters),
        "new": sum(not claims[cluster] for cluster in clusters),
        "merged": sum(len({old[v] for v in members if v in old}) > 1 for members in clusters.values()),
        "split": sum(len(share) > 1 for share in shares.values()),
        "gone": sum(not share for share in shares.values()),
    }


def check_kept_labels(tmp_path, spell=int, ask=api.components, running=None, **options):
    first, second = ([(u, v, abs(w)) for u, v, w in scored(seed, spell, 900)] for seed in (1, 2))
    old, rows = (
        labels_of(ask(first, output=(earlier := tmp_path / "old.csv"), **options)),
        first[:700] + second[:150],
    )
    expected, counts = by_the_rule(old, labels_of(ask(rows, **options)))
    result = ask(rows, keep_labels=earlier, sizes=True, **options, **running or {})
    sizes = Counter(expected.values())
    assert [tuple(row.values()) for row in result.table.to_pylist()] == [
        (v, label, sizes[label]) for v, label in sorted(expected.items())
    ]
    assert counts.items() <= result.summary.items()
    assert min(counts.values()) > 0
    for label, size in map(
        dict.values, result.summary.get("largest_components") or result.summary["largest_communities"]
    ):
        assert sizes[label] == size
    changed = labels_of(ask(rows, keep_labels=earlier, changed=True, **options, **running or {}))
    assert changed == {v: expected.get(v) for v in {*old, *expected} if old.get(v) != expected.get(v)}
    assert result.summary["changed"] == len(changed)
    return result


@pytest.mark.parametrize(
    ("spell", "memory", "options"),
    [
        (int, "1G", {"max_size": 6}),
        ("é{}".format, "32K", {"min_weight": 0.2}),
        (lambda v: v + 2**63, "1G", {"ids": "unsigned"}),
        pytest.param(lambda v: v + 2**63, "32K", {"ids": "unsigned"}, marks=pytest.mark.slow),
        pytest.param(int, "32K", {"max_size": 6}, marks=pytest.mark.slow),
        pytest.param("é{}".format, "1G", {"ask": api.communities}, marks=pytest.mark.slow),
    ],
)
def test_labels_by_the_rule(tmp_path, spell, memory, options):
    result = check_kept_labels(tmp_path, spell, running={"memory": memory}, **options)
    assert route(result, "keep labels") == ("one task" if memory == "1G" else "codes")


PAIRS = st.sets(st.tuples(st.integers(0, 14), st.integers(0, 14)), max_size=5)


@pytest.mark.slow
@settings(max_examples=8)
@given(
    st.lists(st.tuples(PAIRS, st.sets(st.integers(0, 14), max_size=3), st.randoms()), min_size=2, max_size=7)
)
def test_day_after_day(days):
    pairs, old = {(0, 1), (1, 2), (5, 6)}, {}
    for added, erased, chance in days:
        pairs = (
            {pair for pair in pairs if not erased & {*pair} and chance.random() > 0.2} | added | {(20, 21)}
        )
        earlier = pa.table(
            {"vertex": pa.array(old, pa.int64()), "component": pa.array(old.values(), pa.int64())}
        )
        new = labels_of(api.components(sorted(pairs), keep_labels=earlier))
        clusters = list(nx.connected_components(nx.Graph(pairs)))
        assert sorted(map(sorted, members_of(new).values())) == sorted(map(sorted, clusters))
        assert new == by_the_rule(old, {v: min(each) for each in clusters for v in each})[0]
        for label, members in members_of(old).items():
            came_back = label in new and label not in members
            assert members not in clusters or came_back or new[min(members)] == label
        old = new


def test_the_groups_have_the_kept_labels_and_erased_text_ids_can_be_labels(tmp_path):
    earlier = pa.table({"vertex": ["x", "10", "9"], "component": ["x"] * 3})
    for memory in "1G", "16K":
        rows = [(9, 10), *((v, v) for v in range(100, 500))]
        result = api.components(
            rows, keep_labels=earlier, groups_out=(groups := tmp_path / f"{memory}.parquet"), memory=memory
        )
        assert (labels_of(result)["9"], rows_of(groups)[-1][:3]) == ("x", ("x", 2, 1))


def test_a_withdrawn_pair_is_not_ignored_in_silence(graphmr, put):
    earlier = put("vertex,component\n1,1\n2,1\n3,3\n", "old.csv")
    for pair, warned in ("1,2", True), ("1,3", False):
        for changed in [], ["--changed"]:
            run = graphmr.ok(
                "components",
                put(f"source,target,score\n{pair},0\n"),
                "--min-weight",
                0.5,
                "--previous",
                earlier,
                *changed,
            )
            assert (
                any("--keep-labels" in each for each in run.summary["warnings"]),
                run.summary["rows"],
            ) == (warned, 1)


@pytest.mark.parametrize(("earlier", "said"), [("1,1\n1,2\n", "one label"), ("1,1\n2,\n", "old.csv:3")])
def test_what_is_no_whole_result_is_refused(graphmr, put, earlier, said):
    run = graphmr(
        "components", graphmr.edges([(1, 2)]), "--keep-labels", put(f"vertex,component\n{earlier}", "old.csv")
    )
    assert (run.status, said in run.stderr) == (2, True), run.stderr
