"""The options of `components` for matched records, each against its plain definition."""

import uuid
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipelines

SCORES = st.sampled_from([-np.inf, -2.5, -0.0, 0.0, 0.5, 0.75, 3.0, np.inf])
PAIRS = st.lists(st.tuples(st.integers(0, 24), st.integers(0, 24), SCORES), min_size=1, max_size=50)
# So many vertices that no pair has make the ids too many for the smaller memory.
SETTINGS = [{}, pytest.param({"memory": "16K", "vertices": np.arange(1000, 1400)}, marks=pytest.mark.slow)]
ROUTES = pytest.mark.parametrize("options", SETTINGS, ids=["one task", "codes"])


def frame(pairs):
    return pa.table(dict(zip(("source", "target", "score"), zip(*pairs, strict=True), strict=True)))


def labels(result, column="component"):
    found = zip(result.table["vertex"].to_pylist(), result.table[column].to_pylist(), strict=True)
    return {v: label for v, label in found if v not in range(1000, 1400)}


def clusters(pairs, kept):
    graph = nx.Graph([pair[:2] for pair in kept])
    graph.add_nodes_from(end for pair in pairs for end in pair[:2])
    return list(nx.connected_components(graph))


def named(groups):
    return {v: min(group) for group in groups for v in group}


def within_size(group, pairs, most):
    if len(group) <= most:
        return [group]
    inside = [pair for pair in pairs if {*pair[:2]} <= group]
    weakest = min(score for *_, score in inside)
    stronger = [pair for pair in inside if pair[2] > weakest]
    return [each for part in clusters(inside, stronger) for each in within_size(part, stronger, most)]


def one_per_source(pairs):
    home, kept = {end: {end} for pair in pairs for end in pair[:2]}, []
    for u, v, score in sorted(pairs, key=lambda pair: (-pair[2], sorted(pair[:2]))):
        if not {each.partition("+")[0] for each in home[u]} & {each.partition("+")[0] for each in home[v]}:
            home |= dict.fromkeys(joined := home[u] | home[v], joined)
            kept.append((u, v, score))
    return kept


@ROUTES
@settings(max_examples=12)
@given(PAIRS, st.sampled_from([None, 1, 2, 5]))
def test_thresholds_and_a_size(options, pairs, most):
    result = pipelines.components(frame(pairs), thresholds="0.50,-1,3", max_size=most, sizes=True, **options)
    assert result.summary["routes"][0]["route"] == ("codes" if options else "one task")
    for name, figures in zip(["0.50", "-1", "3"], result.summary["thresholds"], strict=True):
        kept = [pair for pair in pairs if pair[2] >= float(name)]
        whole = clusters(pairs, kept)
        groups = [part for group in whole for part in within_size(group, kept, most or 99)]
        sizes = [*map(len, groups), *[1] * 400 * bool(options)]
        assert labels(result, f"component_{name}") == named(groups)
        assert labels(result, f"size_{name}") == {v: len(group) for group in groups for v in group}
        assert list(figures.values()) == [float(name), len(sizes), max(sizes), sizes.count(1)]
        if most and name == "-1":
            assert result.summary["cut"] == sum(len(group) > most for group in whole)


def with_sources(pairs, sources):
    rows = [(f"s{u % sources}", u, f"s{v % sources}", v, score) for u, v, score in pairs]
    table = pa.table(
        dict(zip(["set_l", "id_l", "set_r", "id_r", "score"], zip(*rows, strict=True), strict=True))
    )
    return table, [(f"{a}+{u}", f"{b}+{v}", score) for a, u, b, v, score in rows]


@settings(max_examples=20)
@given(PAIRS, st.sampled_from([2, 4, 11]), st.sampled_from([None, 3]))
def test_one_per_source(pairs, sources, most):
    table, pairs = with_sources(pairs, sources)
    result = pipelines.components(table, columns="1+2,3+4,5", one_per_source=True, max_size=most)
    kept = one_per_source(pairs)
    assert labels(result) == named(
        part for group in clusters(pairs, kept) for part in within_size(group, kept, most or 99)
    )


@pytest.mark.slow
def test_a_giant_that_does_not_fit_a_task():
    draw = np.random.default_rng(1)
    table, pairs = with_sources(
        zip(*draw.integers(0, 1500, (2, 4000)).tolist(), draw.integers(0, 30, 4000).tolist(), strict=True), 5
    )
    options = {"columns": "1+2,3+4,5", "memory": "16K"}
    assert labels(pipelines.components(table, one_per_source=True, **options)) == named(
        clusters(pairs, one_per_source(pairs))
    )
    cut = pipelines.components(table, max_size=20, **options)
    assert labels(cut) == named(
        part for group in clusters(pairs, pairs) for part in within_size(group, pairs, 20)
    )


def test_two_sides_are_matched_one_to_one():
    result = pipelines.components(
        [(1, 1, 0.9), (1, 2, 0.95), (2, 2, 0.8), (2, 1, 0.7)], bipartite=True, one_per_source=True
    )
    assert result.table["component"].to_pylist() == ["source+1", "source+2", "source+2", "source+1"]


@pytest.mark.parametrize(
    ("repeated", "joined"), [(None, [1, 1, 3, 4]), ("min", [1, 2, 3, 4]), ("sum", [1, 1, 3, 3])]
)
def test_a_repeated_pair_counts_with_its_best_score_unless_told_otherwise(repeated, joined):
    pairs = frame([(1, 2, 0.9), (2, 1, 0.1), (3, 4, 0.5), (3, 4, 0.5)])
    assert (
        pipelines.components(pairs, thresholds=0.8, repeated=repeated).table["component_0.8"].to_pylist()
        == joined
    )


def test_a_float32_score_reaches_the_threshold_that_it_prints_as():
    pairs = pa.table({"source": [1], "target": [2], "score": np.float32([0.9])})
    assert pipelines.components(pairs, thresholds=[0.9, 0.91]).summary["thresholds"][0]["components"] == 1


@pytest.mark.slow
@ROUTES
@settings(max_examples=8)
@given(
    st.lists(PAIRS.map(lambda pairs: [pair[:2] for pair in pairs[:9]]), min_size=3, max_size=3), st.booleans()
)
def test_each_day_keeps_the_labels_of_the_last(options, days, text):
    days = [[(f"r{u}", f"r{v}") for u, v in day] for day in days] if text and not options else days
    last = pipelines.components(days[0], **options)
    for day in days[1:]:
        was, (result, changed) = (
            labels(last),
            (
                pipelines.components(day, previous=last.table, changed=each, **options)
                for each in (False, True)
            ),
        )
        size, expected, kinds = Counter(was.values()), {}, Counter()
        for group in clusters([*was.items(), *day], [*was.items(), *day]):
            earlier = {was[v] for v in group if v in was}
            expected |= dict.fromkeys(group, min(earlier or group, key=lambda label: (-size[label], label)))
            kinds[
                "new" if not earlier else "merged" if len(earlier) > 1 else "grown" if group - {*was} else ""
            ] += 1
        assert labels(result) == expected
        assert labels(changed) == {v: label for v, label in expected.items() if was.get(v) != label}
        for each in result, changed:
            assert [each.summary[key] for key in ("new", "grown", "merged")] == [
                kinds["new"],
                kinds["grown"],
                kinds["merged"],
            ]
            assert (each.summary["components"], each.summary["rows"]) == (
                kinds.total() + 400 * bool(options),
                len(day),
            )
        last = result


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("kind", ["parts", "sides", "uuid", "unsigned"])
def test_an_earlier_result_of_any_kind_of_id(tmp_path, kind, suffix):
    def run(pairs, **more):
        if kind == "parts":
            return pipelines.components(
                with_sources([(*pair, 1) for pair in pairs], 2)[0], columns="1+2,3+4", **more
            )
        ends = np.array(pairs).T
        if kind == "uuid":
            ends = [pa.array([uuid.UUID(int=int(v)).bytes for v in end], pa.uuid()) for end in ends]
        options = {"sides": {"bipartite": True}, "unsigned": {"ids": "unsigned"}}.get(kind, {})
        return pipelines.components(pa.table({"source": ends[0], "target": ends[1]}), **options, **more)

    run([(2, 3), (7, 8)], output=tmp_path / f"old.{suffix}")
    later = run([(4, 3)], previous=tmp_path / f"old.{suffix}")
    assert (later.table, later.summary["warnings"]) == (run([(2, 3), (7, 8), (4, 3)]).table, [])


@pytest.mark.parametrize("rows", [[(5, 1), (6, 1)], [(1, 1), (2, 2), (3, 1), (3, 2)], [(1, 2), (2, 1)]])
@pytest.mark.parametrize("changed", [False, True])
def test_a_table_that_is_no_whole_result_is_refused(rows, changed):
    with pytest.raises(pipelines.InputError, match="whole result"):
        pipelines.components([(3, 5), (1, 9)], previous=np.array(rows), changed=changed)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--thresholds 0.9,x", "finite numbers"),
        ("--thresholds 0.9,0.90", "different"),
        ("--max-size 3", "need a score"),
        ("--max-size 3 --algorithm alternating", "cannot be combined"),
        ("--changed", "needs --previous"),
        ("--plot p.png", "--thresholds"),
    ],
)
def test_options_that_cannot_be_met(graphmr, words, complaint):
    run = graphmr("components", graphmr.edges([(1, 2)]), *words.split())
    assert (run.status, complaint in run.stderr) == (2, True)


@pytest.mark.slow
def test_the_plot_and_a_source_that_is_not_given(graphmr, tmp_path):
    pairs = graphmr.edges([(1, 2, 0.5)])
    graphmr.ok("components", pairs, "--thresholds", "0.4,0.6", "--plot", tmp_path / "p.png")
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert "set_l+id_l" in graphmr("components", pairs, "--one-per-source").stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "f1"),
    [
        ({}, 0.147),
        ({"min_weight": 0.8}, 0.660),
        ({"min_weight": 0.9}, 0.888),
        ({"max_size": 4}, 0.982),
        ({"one_per_source": True, "min_weight": 0.8}, 0.983),
        ({"one_per_source": True}, 0.987),
    ],
)
def test_the_labelled_places(shared, options, f1):
    truth = pyarrow.csv.read_csv(shared / "labelled/places-truth.csv.gz").to_pylist()
    found = labels(
        pipelines.components(shared / "labelled/places-pairs.csv.gz", columns="1+2,3+4,5", **options)
    )
    both = [(row["place"], found.get(name := f"{row['set']}+{row['id']}", name)) for row in truth]
    right, true, given = (
        sum(n * (n - 1) for n in Counter(each).values()) for each in (both, *zip(*both, strict=True))
    )
    assert 2 * right / (true + given) == pytest.approx(f1, abs=5e-4)


@pytest.mark.parametrize(
    "options, route",
    [
        ({}, "one task"),
        ({"memory": "16K"}, "codes"),
        pytest.param({"memory": "16K"}, "rounds", marks=pytest.mark.slow),
        ({"algorithm": "alternating"}, None),
        ({"thresholds": 0.5}, "one task"),
        ({"thresholds": 0.5, "memory": "16K"}, "codes"),
    ],
    ids=str,
)
def test_a_duplicate_in_a_bipartite_graph_is_not_the_smallest_of_its_side(options, route):
    count = 2000 if route == "rounds" else 400
    rows = [
        (band, doc, 1.0) for band, doc in np.random.default_rng(1).integers(0, count, (count, 2)).tolist()
    ]
    groups = nx.connected_components(nx.Graph((f"source+{u}", f"target+{v}") for u, v, _ in rows))
    expected = sorted(
        (vertex, min(group), len(group))
        for group in groups
        for side in ("source", "target")
        for vertex in sorted(each for each in group if each.startswith(side))[1:]
    )
    result = pipelines.components(frame(rows), bipartite=True, duplicates=True, sizes=True, **options)
    found = [
        result.table[name].to_pylist()
        for name in result.table.column_names
        if "_side" not in name and "_id" not in name
    ]
    assert list(zip(*found, strict=True)) == expected
    assert result.summary["duplicates"] == len(expected)
    assert route is None or result.summary["routes"][0]["route"] == route


def test_duplicates_by_side_after_an_earlier_result():
    earlier = pipelines.components([(10, 1), (10, 2), (11, 3)], bipartite=True).table
    result = pipelines.components([(11, 0), (12, 5)], bipartite=True, previous=earlier, duplicates=True)
    assert (result.table["vertex"].to_pylist(), result.summary["duplicates"]) == (["target+2", "target+3"], 2)


@pytest.mark.parametrize("repeated", ["min", "sum"])
@pytest.mark.parametrize("options", [{}, {"max_size": 5}])
def test_a_least_weight_that_comes_before_the_merging_says_so(repeated, options):
    with pytest.warns(pipelines.GraphmrWarning, match="judges each row alone"):
        pipelines.components(frame([(1, 2, 0.9), (1, 2, 0.2)]), min_weight=0.5, repeated=repeated, **options)


def test_an_earlier_result_of_several_thresholds(tmp_path):
    pairs = frame([("ann", "anne", 0.97), ("bo", "bob", 0.5)])
    pipelines.components(pairs, thresholds="0.3,0.9", output=tmp_path / "old.csv")
    with pytest.warns(pipelines.GraphmrWarning, match="its first, 'component_0.3', was taken"):
        later = pipelines.components([("al", "bob")], previous=tmp_path / "old.csv")
    assert labels(later) == {"al": "bo", "ann": "ann", "anne": "ann", "bo": "bo", "bob": "bo"}
