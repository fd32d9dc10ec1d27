"""Tables and conditions that look like something else."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake

STRAY = 'from|to|text\na|b|"hi\nb|c|ok\nc|d|27"\nd|e|ok\n'


@pytest.mark.parametrize("text", [STRAY, STRAY.replace('27"', "27")])
def test_a_stray_quote_between_tabs_swallows_no_row(graphmr, put, text):
    path = put(text.replace("|", "\t"), "q.tsv")
    assert graphmr.ok("degrees", path).figures("edges") == (4,)
    assert graphmr.ok("degrees", path, "--where", "text != ok").figures("edges") == (2,)


def test_between_commas_it_does_not_in_silence(graphmr, put):
    assert "1 line left a quote open" in graphmr.ok("degrees", put(STRAY.replace("|", ","))).stderr


@pytest.mark.parametrize("mark", "\t,")
def test_a_value_of_several_lines_is_still_one(graphmr, put, mark):
    run = graphmr.ok("degrees", put('from|to|text\na|b|"hi\nthere"\nd|e|ok\n'.replace("|", mark)))
    assert (run.figures("edges"), run.summary.get("warnings", [])) == ((2,), [])


@pytest.mark.parametrize("condition", ["day < 05/01/2024", "day < '05/01/2024'", "day < 12:00"])
def test_no_date_or_time_is_ordered_as_text(graphmr, put, condition):
    run = graphmr("degrees", put("from,to,day\na,b,12/31/2023\n"), "--where", condition)
    assert (run.status, "no date such as 2024-05-01" in run.stderr) == (2, True)


BITS = ["0 1 1 0 0", "1 0 0 1 0", "1 0 0 0 1", "0 1 0 0 0", "0 0 1 0 0"]


@pytest.mark.parametrize(
    "lines",
    [
        ['"a" "b" "c" "d" "e"', *(f'"{name}" {row}' for name, row in zip("abcde", BITS, strict=True))],
        ["ann bo cy dee eve", *BITS],
        ["0 1 2 3 4", *BITS],
        [",ann,bo,cy", "ann,,x,x", "bo,x,,", "cy,x,,"],
    ],
)
def test_a_matrix_is_refused_as_one(graphmr, put, lines):
    assert "adjacency matrix" in graphmr("degrees", put("\n".join(lines))).stderr


def test_lists_whose_items_never_recur_are_offered_split(graphmr, put):
    rows = (f"W{n},{';'.join(f'X{n}-{k}' for k in range(1 + n % 3))}\n" for n in range(60))
    assert "--split ';'" in graphmr.ok("degrees", put("source,target\n" + "".join(rows))).stderr


def test_the_sign_of_split_is_no_delimiter_and_a_row_has_one_item(graphmr, put):
    path = put("id,depends_on\n1,2;3\n2,3;4;5\n3,4;5\n")
    run = graphmr.table("subgraph", path, "--split", ";", "--source", 1, "--max-depth", 1)
    assert run.output.read_text().splitlines()[1:] == ["1\t2", "1\t3", "2\t3"]


def test_one_end_may_be_integers_where_the_other_has_lists(graphmr, tmp_path):
    pq.write_table(pa.table({"source": [1, 2], "target": ["2;3", "4"]}), tmp_path / "g")
    assert graphmr.table("degrees", tmp_path / "g", "--split", ";").rows == [(1, 2), (2, 2), (3, 1), (4, 1)]


def test_a_list_in_json_lines_comes_back_as_its_text(graphmr, put):
    path = put('{"source": "a", "target": "b", "tags": [7]}\n' * 2, "g.jsonl")
    assert graphmr.table("subgraph", path, "--source", "a").output.read_text().splitlines()[1] == "a\tb\t[7]"


def test_a_link_into_a_delta_table_gets_a_warning(graphmr, tmp_path):
    write_deltalake(tmp_path / "t", pa.table({"source": [1], "target": [2], "d": ["a"]}), partition_by=["d"])
    (tmp_path / "link").symlink_to(tmp_path / "t" / "d=a")
    assert "a link into a Delta table" in graphmr.ok("degrees", tmp_path / "link").stderr


def test_a_graph_file_loses_no_column_to_its_own_names(graphmr, put, tmp_path):
    path = put("from,to,source,source_\na,b,one,two\n")
    graphmr.ok("subgraph", path, "--columns", "from,to", "--source", "a", "-o", tmp_path / "o.gexf")
    assert all(f'"{value}"' in (tmp_path / "o.gexf").read_text() for value in ("one", "two"))


def test_a_weight_that_only_the_review_reads_has_an_effect(graphmr, put, tmp_path):
    path = put("source,target,score\na,b,0.5\n")
    run = graphmr.ok("components", path, "--columns", "1,2,3", "--groups-out", tmp_path / "g.csv")
    assert ("no effect" in run.stderr, "0.5" in (tmp_path / "g.csv").read_text()) == (False, True)
