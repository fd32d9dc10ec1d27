"""Our own results are read back as they were written, and a list of vertices as its graph's ids are."""

import gzip
import itertools
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pipelines

pytestmark = pytest.mark.filterwarnings("ignore::pipelines.GraphmrWarning")

AWKWARD = [
    "vertex",
    "component",
    "id",
    "NA",
    "1",
    "1.0",
    "01",
    "#a",
    "% b",
    " c ",
    "d\ne",
    'f\\"\ng',
    "\ufeffh",
]
AWKWARD += [
    "source",
    "target",
    "a,b",
    "a\tb",
    "a|b",
    "```",
    "_x000D_",
    "\r",
    "{}",
    "=1",
    "\0",
    "\x02\x03",
    "a+b",
]
IDS = st.one_of(st.sampled_from(AWKWARD), st.text(st.characters(codec="utf-8"), min_size=1, max_size=4))
PAIRS = st.one_of(
    st.lists(st.tuples(IDS, IDS), max_size=4),
    st.lists(st.tuples(*[st.integers(-3, 3).map(str)] * 2), max_size=4),
)
ENDINGS = [".csv", ".tsv", ".csv.gz", ".parquet", ".xlsx", ""]


def table_of(pairs):
    return pa.table({"source": [u for u, _ in pairs], "target": [v for _, v in pairs]}, schema=SCHEMA)


SCHEMA = pa.schema({"source": pa.string(), "target": pa.string()})


def as_text(result):
    return sorted(tuple(map(str, row.values())) for row in result.table.to_pylist())


@pytest.mark.slow
@pytest.mark.parametrize("ending", ENDINGS)
@settings(max_examples=10)
@given(pairs=PAIRS, bipartite=st.booleans())
@example(pairs=list(itertools.pairwise(AWKWARD))[::2], bipartite=False)
@example(pairs=list(itertools.pairwise(AWKWARD))[1::2], bipartite=True)
@example(pairs=[("1", "1.0"), ("NA", "2")], bipartite=False)
@example(pairs=[], bipartite=False)
def test_any_result_is_read_back_whole(tmp_path_factory, ending, pairs, bipartite):
    folder, graph, options = tmp_path_factory.mktemp("results"), table_of(pairs), {"bipartite": bipartite}
    labels, workers = folder / f"labels{ending}", folder / f"workers{ending}"
    first = as_text(pipelines.components(graph, output=labels, **options))
    nothing_new, ids = table_of([]), [row[0] for row in first]
    assert as_text(pipelines.components(nothing_new, previous=labels, **options)) == first
    assert as_text(pipelines.components(graph, previous=labels, **options)) == first
    assert [row[0] for row in as_text(pipelines.degrees(nothing_new, vertices=labels, **options))] == ids
    if pairs:
        reached = pipelines.blocks("bfs", graph, sources=labels, **options)
        assert reached.table["value"].to_pylist() == [0] * len(ids)
        cut = pipelines.partition(graph, workers=2, output=workers, **options).summary["edge_cut"]
        assert pipelines.blocks("min-value", graph, start=workers, **options).summary["first_edge_cut"] == cut


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda **texts: [Path(name).write_text(text) for name, text in texts.items()]


@pytest.mark.parametrize("output", ["p.csv", "p.parquet"])
@pytest.mark.parametrize("option", ["--previous", "--vertices"])
@pytest.mark.parametrize("sides", [("--bipartite", "--no-bipartite"), ("--no-bipartite", "--bipartite")])
def test_a_result_with_ids_of_another_shape_is_refused(graphmr, files, output, option, sides):
    files(one="user,item\n1,7\n2,7\n", two="user,item\n3,7\n")
    graphmr.ok("components", "one", sides[0], "-o", output)
    run = graphmr("components", "two", sides[1], option, output)
    assert (run.status, "--bipartite" in run.stderr) == (2, True)


@pytest.mark.parametrize("ending", [".csv", ".parquet"])
@pytest.mark.parametrize(
    "names", [["component", "vertex"], ["vertex_side", "vertex_id", "component", "vertex"]]
)
def test_so_is_one_whose_columns_were_reordered(tmp_path, ending, names):
    table = pipelines.components([(1, 7), (2, 7)], bipartite=True).table.select(names)
    write = pyarrow.csv.write_csv if ending == ".csv" else pyarrow.parquet.write_table
    write(table, earlier := tmp_path / f"earlier{ending}")
    with pytest.raises(pipelines.InputError, match="--bipartite"):
        pipelines.components([(3, 7)], previous=earlier)
    assert pipelines.components([(3, 7)], previous=earlier, bipartite=True).summary["components"] == 1


def test_coordinates_are_no_parts_of_ids(graphmr, files):
    files(edges="1,2\n", listed="vertex,vertex_x,vertex_y,value\n3,0.5,1.5,9\n")
    assert graphmr.table("degrees", "edges", "--vertices", "listed").rows == [(1, 1), (2, 1), (3, 0)]


@pytest.mark.parametrize("ending", [".csv", ".parquet"])
@pytest.mark.parametrize(
    "names", [("", "vertex", "component"), ("component", "vertex"), ("vertex", "degree", "component")]
)
def test_a_results_columns_are_found_by_name(tmp_path, ending, names):
    values = {"": [0, 1, 2], "vertex": [0, 1, 2], "degree": [1, 1, 2], "component": [0, 0, 2]}
    write = pyarrow.csv.write_csv if ending == ".csv" else pyarrow.parquet.write_table
    write(pa.table({name: values[name] for name in names}), earlier := tmp_path / f"earlier{ending}")
    later = pipelines.components([(2, 3)], previous=earlier)
    assert later.table["component"].to_pylist() == [0, 0, 2, 2]


def test_so_are_a_partitions(graphmr, files):
    files(edges="from,to\nann,bo\nbo,cy\n", workers="worker,vertex\n0,ann\n0,bo\n1,cy\n")
    assert graphmr.ok("blocks", "min-value", "edges", "--start", "workers").summary["first_edge_cut"] == 1


@pytest.mark.parametrize(
    "header", ["unique_id_l,unique_id_r", "id1\tid2", "payer,payee", "userId,movieId,rating", "user,item"]
)
def test_a_file_of_only_a_header_has_no_edges(graphmr, files, header):
    files(night=f"{header}\n", before="vertex,component\n1,1\n2,1\n")
    assert graphmr.table("components", "night", "--previous", "before").rows == [(1, 1), (2, 1)]


def test_a_lone_row_of_words_is_an_edge_with_a_warning_unless_it_heads_another_file(graphmr, files):
    files(lone="salt,pepper\n", full="salt,pepper\n1,2\n")
    run = graphmr.ok("degrees", "lone")
    assert (run.summary["edges"], "--header" in run.summary["warnings"][0]) == (1, True)
    assert graphmr.table("degrees", "lone", "full").rows == [(1, 1), (2, 1)]


@pytest.mark.parametrize(
    ("listed", "added"),
    [
        ("#tea\n%off\n", ["#tea", "%off"]),
        ("# my own list\n#tea\nzed\n", ["#tea", "zed"]),
        ("#vertices\nzed\n", ["zed"]),
        ("id\nsp|P9\nsp|Q1\n", ["sp|P9", "sp|Q1"]),
        ("name\nD Jones\nE Smith\nann\n", ["D Jones", "E Smith"]),
        ("id\nJones, D\nSmith, E\n", ["Jones, D", "Smith, E"]),
        ("id|name\nzed|Zed\n", ["zed"]),
        ("unique_id\n", []),
    ],
)
def test_a_list_has_ids_as_the_edges_have(graphmr, files, listed, added):
    files(edges="from,to\nann,bo\n", listed=listed)
    assert [
        row[0] for row in graphmr.table("degrees", "edges", "--vertices", "listed").rows if not row[1]
    ] == added


def test_among_integers_a_signed_line_is_a_comment(graphmr, files):
    files(edges="1,2\n", listed="#mine\n3\n")
    assert graphmr.table("degrees", "edges", "--vertices", "listed").rows == [(1, 1), (2, 1), (3, 0)]


def test_a_signed_line_is_a_source_if_the_graph_has_it(files):
    Path("edges").write_bytes(gzip.compress(b"from,to\n" + b"ann,bo\n" * 3000 + b"#tea,ann\n"))
    files(sources="#seeds\n#tea\n")
    reached = pipelines.blocks("bfs", "edges", directed=True, sources=Path("sources"))
    assert as_text(reached) == [("#tea", "0"), ("ann", "1"), ("bo", "2")]


def test_the_edges_header_takes_no_vertex_from_a_list_in_silence(graphmr, files):
    files(edges="from,to\nann,bo\n", more="id\nzed\n", sources="zed\nann\n")
    command = "blocks", "bfs", "edges", "--header"
    assert ("zed", 0) in graphmr.table(*command, "--vertices", "more", "--sources", "sources").rows
    assert "'zed'" in graphmr.ok(*command, "--sources", "sources").summary["warnings"][0]
