"""What a new user meets first: the package's name, help, errors, top rows, and a `Result` in their tools."""

import multiprocessing
import pickle
import subprocess
import sys

import networkx as nx
import pytest

import graphmr as package
import mr
import pipelines
from tests.pipelines.test_api import commands
from tests.pipelines.test_questions import Page
from tests.support import messy_edges, simple_graph


def test_the_package_has_the_public_names_of_the_others():
    expected = {name: getattr(module, name) for module in (pipelines, mr) for name in module.__all__}
    assert {name: getattr(package, name) for name in dir(package)} == expected
    assert not hasattr(package, "Session")


def test_it_runs_as_a_module(graphmr):
    command = [sys.executable, "-m", "graphmr", "triangles", graphmr.edges([(1, 2), (2, 3), (1, 3)])]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert lines[0].split() == ["triangles", "1"]
    assert max(map(len, lines)) < 80


@pytest.mark.parametrize(
    ("words", "column", "oracle"),
    [
        ("degrees", "degree", nx.degree),
        ("clustering", "triangles", nx.triangles),
        ("blocks k-core", "value", nx.core_number),
        ("blocks pagerank --iterations 0", "value", lambda graph: dict.fromkeys(graph, 1 / len(graph))),
    ],
)
@pytest.mark.parametrize(
    ("name", "memory"), [(int, "1G"), pytest.param("n{}".format, "48K", marks=pytest.mark.slow)]
)
def test_the_top_rows_are_shown_and_cost_no_job(graphmr, words, column, oracle, name, memory):
    edges = [(name(u), name(v)) for u, v in messy_edges()]
    command = (*words.split(), graphmr.edges(edges), "--memory", memory)
    best = sorted(dict(oracle(simple_graph(edges))).items(), key=lambda row: (-row[1], row[0]))[:10]
    run, written = graphmr.ok(*command), graphmr.table(*command)
    assert [(row["vertex"], pytest.approx(row[column])) for row in run.summary["top"]] == best
    names = [[job["name"] for job in each.jobs()] for each in (run, written)]
    assert names[0] == [job for job in names[1] if job not in ("values", "export")]
    assert "top" not in written.summary
    shown = graphmr(*command).stdout
    assert shown.index("vertices") < shown.index(f"\n{best[0][0]} ") < shown.index("read as")


def test_top_rows_leave_out_what_was_not_reached_and_name_labels(graphmr):
    edges = graphmr.edges([("from", "to"), ("a", "b"), ("b", "c"), ("x", "y")])
    for program in ("bfs", "sssp"):
        top = graphmr.ok("blocks", program, edges, "--source", "a").summary["top"]
        assert [tuple(row.values()) for row in top] == [("c", 2), ("b", 1), ("a", 0)]
    top = graphmr.ok("blocks", "min-value", edges).summary["top"]
    assert [row["vertex"] + row["value"] for row in top] == ["aa", "ba", "ca", "xx", "yx"]


def test_help_opens_with_a_commands_own_options():
    for name, parser in commands():
        text = parser.format_help()
        assert text.splitlines()[0].startswith(f"usage: graphmr {name} ") and not text.splitlines()[1]
    text = dict(commands())["triangles"].format_help()
    places = [
        text.index(f"  {flag} ") for flag in ("--algorithm", "--columns", "--memory", "--queue", "--spot")
    ]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "COMMAND"),
        ("triangle e.tsv", "did you mean triangles?"),
        ("bfs e.tsv", "did you mean blocks bfs?"),
        ("triangles e.tsv --directed", "--directed; see"),
        ("triangles", "INPUT"),
        ("triangles e.tsv --memroy 1G", "did you mean --memory?"),
        ("triangles e.tsv --partitions many", "'many'"),
        ("paths query 1 2", "--db"),
    ],
)
def test_a_usage_error_is_one_line(graphmr, words, cause):
    run = graphmr(*words.split())
    (line,) = run.stderr.splitlines()
    assert (run.status, run.stdout, cause in line, line.endswith("--help")) == (2, "", True, True)


def _called(name, graph, options):
    return getattr(package, name)(graph, **options)


@pytest.mark.parametrize("start", ["fork", pytest.param("spawn", marks=pytest.mark.slow)])
def test_calls_inside_a_pool_and_their_results(tmp_path, start):
    wheel = nx.wheel_graph(5)
    calls = [
        ("degrees", wheel, {}),
        ("degrees", wheel, {"output": tmp_path / "d.csv"}),
        ("triangles", wheel, {}),
    ]
    with multiprocessing.get_context(start).Pool(2) as pool:
        held, written, counted = pool.starmap(_called, calls)
        with pytest.raises(package.InputError, match="no-such-file"):
            pool.apply(package.degrees, [tmp_path / "no-such-file"])
    assert held.table["degree"].to_pylist() == written.table["degree"].to_pylist() == [4, 3, 3, 3, 3]
    assert (counted.summary["triangles"], len(counted.table)) == (4, 4)


def test_pickling_neither_reads_an_output_nor_lists_triangles(graphmr, tmp_path):
    edges, output = graphmr.edges([(1, 2), (2, 3), (1, 3)]), tmp_path / "d.parquet"
    results = package.triangles(edges), package.degrees(edges, output=output), package.stats(edges)
    edges.unlink()
    output.unlink()
    assert [pickle.loads(pickle.dumps(each)).summary for each in results] == [
        each.summary for each in results
    ]


def test_a_count_from_an_iterator_pickles_and_says_why_it_has_no_list():
    result = pickle.loads(pickle.dumps(package.triangles(edge for edge in [(1, 2), (2, 3), (1, 3)])))
    with pytest.raises(package.InputError, match="table=True"):
        _ = result.table


def test_a_call_leaves_no_file_open(graphmr):
    call = f"import graphmr; graphmr.degrees({str(graphmr.edges([(1, 2)]))!r})"
    done = subprocess.run([sys.executable, "-W", "always::ResourceWarning", "-c", call], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_result_in_a_notebook_keeps_ids_as_text_and_runs_nothing(graphmr):
    odd = "<script>alert(1)</script>"
    page = Page(package.components(edges := graphmr.edges([("from", "to"), (odd, "b")]))._repr_html_())
    assert "script" not in page.tags
    assert page.texts[:2] == ["components", "1"]
    assert page.texts[page.texts.index("vertex") :][:6] == ["vertex", "component", odd, odd, "b", odd]
    counted = package.triangles(edges)
    edges.unlink()
    assert "triangles" in Page(counted._repr_html_()).texts


@pytest.mark.parametrize("command", ["blocks bfs", "subgraph", "pagerank"])
def test_a_source_without_its_side_is_shown_how_to_spell_it(graphmr, command):
    words = *command.split(), graphmr.edges([(1, 1)]), "--bipartite", "--source"
    assert "'source+1' or 'target+1'" in graphmr(*words, 1).stderr
    graphmr.ok(*words, "target+1")
