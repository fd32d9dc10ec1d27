"""Which columns are the ends, the header and the weight: clear evidence, likely evidence, or a question."""

import dataclasses
import random
import re
import shlex

import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hdfs_tools.errors import InputError
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.scanning import scan
from tests.hdfs_tools.working_tables import TABLES, made


def table(make_row, header="", rows=300, mark=","):
    """Rows made from their number, two different vertices of 60, and a source of chance."""
    draw = random.Random(7)
    lines = (make_row(number, *draw.sample(range(1000, 1060), 2), draw) for number in range(rows))
    return header + "\n" * bool(header) + "".join(mark.join(map(str, line)) + "\n" for line in lines)


@pytest.fixture
def choose(tmp_path):
    def choose(text, options=None, **more):
        (path := tmp_path / "g").write_text(text)
        source = scan([str(path)], dataclasses.replace(options or ReadOptions(), **more))
        layout = source.files[0].layout
        weight = None if layout.fields.weight is None else layout.fields.weight + 1
        return [place + 1 for place in layout.fields.ids], layout.detected["header"], weight, source.warnings

    return choose


def advice(message):
    """The options that the first `--columns` in a message stands for."""
    return ReadOptions(
        columns=tuple(shlex.split(re.search(r"--columns ('.*?'|\S+)", message)[1])[0].split(","))
    )


CLEAR = {
    "suffixes": (
        table(lambda n, u, v, d: (d.random(), u, v, "x", "x"), "p,rec_id_l,rec_id_r,city_l,city_r"),
        [2, 3],
    ),
    "prefixes": (table(lambda n, u, v, d: (f"r{n}", v, u), "trip,to_stop,from_stop"), [3, 2]),
    "ids before names": (
        table(lambda n, u, v, d: (f"S{u}", u, f"S{v}", v), "start_name,start_id,end_name,end_id"),
        [2, 4],
    ),
    "digits": (table(lambda n, u, v, d: ("2020-01-02", u, v), "day|Member1Id|Member2Id", mark="|"), [2, 3]),
    "letters": (table(lambda n, u, v, d: (n, f"G{u}", f"G{v}"), "No.\tGene A\tGene B", mark="\t"), [2, 3]),
    "sigils": (
        table(lambda n, u, v, d: (f"p{u}", "k", f"p{v}"), ":START_ID(P),role:string,:END_ID(P)"),
        [1, 3],
    ),
    "run together": (table(lambda n, u, v, d: (d.random(), u, v), "corr,regiona,regionb"), [2, 3]),
    "from and to are dates": (
        table(lambda n, u, v, d: ("2020-01-02", "2021-01-02", u, v), "from,to,firm1,firm2"),
        [3, 4],
    ),
    "start and end are years": (
        table(lambda n, u, v, d: (u, v, 1990 + n % 9, 2005), "ally,foe,start,end"),
        [1, 2],
    ),
    "scores that pair up": (
        table(lambda n, u, v, d: (u, v, n % 7, n % 5), "host,guest,score1,score2"),
        [1, 2],
    ),
    "addresses before ports": (
        table(lambda n, u, v, d: (n, 80, f"10.0.0.{u}", f"10.0.0.{v}"), "src_port,dst_port,src_ip,dst_ip"),
        [3, 4],
    ),
    "pandas' index": (table(lambda n, u, v, d: (n, f"n{u}", f"n{v}"), ",who,whom"), [2, 3]),
    "pandas' numbers": (table(lambda n, u, v, d: (n, u, v), ",0,1"), [2, 3]),
    "R's row names": (table(lambda n, u, v, d: (n + 1, u, v), '"who" "whom"', mark=" "), [2, 3]),
    "a named time": (table(lambda n, u, v, d: (n // 3, u, v), "year,exporter,importer"), [2, 3]),
    "hashes below words": (
        table(lambda n, u, v, d: (d.randbytes(16).hex(), d.randbytes(16).hex()), "kept,merged"),
        [1, 2],
    ),
    "a header in a comment": (
        table(lambda n, u, v, d: (f"E{n}", u, v), "#Row ID\tNode A\tNode B", mark="\t"),
        [2, 3],
    ),
}


@pytest.mark.parametrize("kind", CLEAR)
def test_clear_evidence_is_acted_on(choose, kind):
    ends, header, _, warnings = choose(CLEAR[kind][0])
    assert (ends, header, warnings) == (CLEAR[kind][1], "comment" not in kind, [])


@pytest.mark.parametrize("kind", [kind for kind in CLEAR if not re.search("R's|comment", kind)])
def test_parquet_gets_the_same_choice(tmp_path, kind):
    text, ends = CLEAR[kind]
    parsing = pyarrow.csv.ParseOptions(delimiter=re.search(r"[\t|]|$", text)[0] or ",")
    pq.write_table(
        pyarrow.csv.read_csv(pyarrow.py_buffer(text.encode()), parse_options=parsing), tmp_path / "g"
    )
    source = scan([str(tmp_path / "g")], ReadOptions())
    assert ([place + 1 for place in source.files[0].layout.fields.ids], source.warnings) == (ends, [])


LIKELY = {
    "epochs first": (table(lambda n, u, v, d: (1_400_000_000 + 20 * n, u, v), mark="\t"), [2, 3]),
    "a clock, and classes": (
        table(lambda n, u, v, d: (20 * n, u, v, "AB"[u % 2], "AB"[v % 2]), mark=" "),
        [2, 3],
    ),
    "a clock in a few rows": ("20 57 32\n40 57 91\n60 91 32\n80 32 44\n", [2, 3]),
    "tags": ("e 1 2\ne 3 4\ne 5 6\n", [2, 3]),
    "arrows": ("1 -> 2\n3 -> 4\n5 -> 6\n", [1, 3]),
    "a few sentences": ("ann knows bo\nbo likes cy\ncy hates ann\n", [1, 3]),
    "rounds": (table(lambda n, u, v, d: (n // 30, u % 30, (u + 1 + v % 29) % 30)), [2, 3]),
    "dates first": (table(lambda n, u, v, d: ("2020-01-02", f"n{u}", f"n{v}")), [2, 3]),
    "fractions first": (table(lambda n, u, v, d: (d.random(), u, v)), [2, 3]),
    "a row counter": (table(lambda n, u, v, d: (n, u, v, d.random()), mark=" "), [2, 3]),
    "triples": (table(lambda n, u, v, d: (f"e{u}", f"rel_{n % 20}", f"e{v}"), mark="\t"), [1, 3]),
    "triples of many relations": (
        table(lambda n, u, v, d: (f"e{u}", f"rel_{n}", f"e{v}"), mark="\t"),
        [1, 3],
    ),
    "triples that share nothing yet": (
        table(lambda n, u, v, d: (f"/m/{n}", ["born", "likes"][n % 2], f"/m/{n + 900}"), mark="\t"),
        [1, 3],
    ),
}


@pytest.mark.parametrize("kind", LIKELY)
def test_likely_evidence_is_acted_on_with_a_warning_that_its_advice_ends(choose, kind):
    text, expected = LIKELY[kind]
    ends, _, _, (warning,) = choose(text)
    assert ends == expected
    assert choose(text, advice(warning)) == (expected, False, None, [])


UNSURE = {
    "codes and numbers": (table(lambda n, u, v, d: ("ZZ", n % 4, f"A{u}", u, f"A{v}", v)), [3, 5]),
    "from and to may be years": (table(lambda n, u, v, d: (u, v, 2001, 2005), "staff,boss,from,to"), [1, 2]),
    "a counter before strangers": (table(lambda n, u, v, d: (n, 9000 + 3 * n, 20_000 + 7 * n)), [2, 3]),
    "a reference to another row": ("employee_id,name,boss\n1,Ann,3\n2,Bo,3\n3,Cy,1\n", [1, 3]),
}


def offers(choose, text, **options):
    """The ends that were taken, if any were, and those that each offered option gives."""
    try:
        ends, _, _, said = choose(text, bipartite=False, **options)
    except InputError as error:
        ends, said = None, [str(error)]
    given = re.findall(r"--columns (?:'.*?'|\S+)", " ".join(said))
    return ends and sorted(ends), [sorted(choose(text, advice(each), **options)[0]) for each in given]


@pytest.mark.parametrize("kind", UNSURE)
def test_a_doubtful_table_is_read_rightly_or_gets_the_right_advice(choose, kind):
    text, expected = UNSURE[kind]
    ends, offered = offers(choose, text)
    assert expected in (offered or [ends])


def test_a_tie_is_a_question_that_shows_the_columns(choose):
    text = table(
        lambda n, u, v, d: (d.random(), u, v, *d.sample(range(99), 2)), "p,doc_id_1,doc_id_2,by_id_1,by_id_2"
    )
    with pytest.raises(InputError, match=r"\n  2 .*'.*', '.*', '"):
        choose(text)
    assert offers(choose, text)[1][:2] == [[2, 3], [4, 5]]


@pytest.mark.slow
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("rows", [40, pytest.param(400, marks=pytest.mark.slow)])
def test_working_tables_are_never_misread_in_silence(choose, rows, header):
    taken, advised = 0, 0
    for name, description in TABLES.items():
        text, places = made(description, rows, header=header)
        expected, (ends, offered) = [place + 1 for place in places], offers(choose, text)
        assert ends == expected or offered, name
        taken, advised = taken + (ends == expected), advised + (expected in [ends, *offered])
    assert advised >= 0.9 * len(TABLES)
    assert taken >= 0.8 * len(TABLES)


@pytest.mark.slow
@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["source target", "who whom", "user_a user_b", "paper ref", None]),
    st.sampled_from(["int", "big", "code", "word", "email", "hash"]),
    st.lists(
        st.tuples(
            st.sampled_from(["day:date", "ok:flag", "seen:bit", "paid:money", "no:row", "at:epoch"]),
            st.integers(0, 4),
        ),
        max_size=3,
        unique_by=lambda each: each[0],
    ),
    st.integers(12, 120),
    st.randoms(),
)
def test_unrelated_columns_and_the_order_of_rows_change_nothing_in_silence(
    choose, names, kind, others, rows, draw
):
    columns = [f"*{name}:{kind}{end}" for end, name in enumerate((names or "a b").split(), 1)]
    for column, place in others:
        columns.insert(place, column)
    text, places = made(" ".join(columns), rows, header=bool(names))
    top, body = text.splitlines(True)[: bool(names)], text.splitlines(True)[bool(names) :]
    for lines in body, sorted(body), draw.sample(body, rows):
        ends, offered = offers(choose, "".join(top + lines))
        assert [place + 1 for place in places] in (offered or [ends])


def test_advice_keeps_the_parts_of_ids_and_the_weight(choose):
    text = "a_score,b_score,dataset_l,id_l,dataset_r,id_r\n5,0.9,crm,1,web,2\n4,0.8,web,2,erp,3\n"
    with pytest.raises(InputError, match=r"--columns dataset_l\+id_l,dataset_r\+id_r,a_score or"):
        choose(text, min_weight=0.9)
    assert "--columns 2,3,4 confirms" in choose(LIKELY["a row counter"][0], want="weighted")[3][0]


@pytest.mark.parametrize(
    "text",
    [
        "record_id,match_id,score\n1,2,0.9\n2,3,0.8\n3,1,0.95\n",
        "part1,part2,count\n10.01,20.9,5\n20.9,30.4,7\n30.4,10.01,3\n",
        "from,to,dice_index\n1,2,0.5\n2,3,0.25\n",
        "from,to,calls_per_month\n1,2,5\n2,3,7\n",
        "from,to,payment\n1,2,500\n2,3,20\n",
        "from,to,bytes\n1,2,800000000\n2,3,900000000\n",
    ],
)
def test_three_columns_are_the_ends_and_the_weight(choose, text):
    assert choose(text, want="weighted") == ([1, 2], True, 3, [])


@pytest.mark.parametrize("parent", ["manager_id", "ParentId", "reports_to"])
def test_a_table_whose_rows_refer_to_each_other(choose, parent):
    assert choose(table(lambda n, u, v, d: (n + 1, f"name{u}", 1 + n // 9), f"id,name,{parent}"))[0] == [1, 3]


@pytest.mark.parametrize("first", ["SMAD1,SMAD2,binds", "ann lee,Ann Lee,binds"])
def test_a_first_edge_whose_ids_pair_up_is_no_header(choose, first):
    assert choose(first + "\n" + table(lambda n, u, v, d: (f"GENE{u}", f"GENE{v}", "binds")))[:2] == (
        [1, 2],
        False,
    )


@pytest.mark.parametrize(
    ("names", "row"),
    [("from,to,fee", "a,b,$5.50"), ("from,to,share", "a,b,40%"), ("from,to,kind,usd", "a,b,x,1200000000")],
)
def test_a_possible_weight_is_not_passed_over_in_silence(choose, names, row):
    *_, weight, (warning,) = choose(f"{names}\n{row}\n", want="weighted")
    assert (weight, "every edge costs 1" in warning) == (None, True)


def test_a_first_row_that_is_a_loop_is_no_header(choose):
    assert choose("A1B2\tA1B2\nQ7XX9\tQ7XX9\nQ7XX9\tZ00K\n") == ([1, 2], False, None, [])


PLAIN = {
    "a hub first": table(lambda n, u, v, d: (0, n + 1, n % 5)),
    "a path": table(lambda n, u, v, d: (n, n + 1, d.randrange(300))),
    "a tree": table(lambda n, u, v, d: (n + 1, n // 2, d.randrange(4))),
    "weights like ids": table(lambda n, u, v, d: (n // 50, d.randrange(100), d.randrange(100))),
    "two sides, and weights like ids": table(lambda n, u, v, d: (100 + n // 3, u % 30, d.randrange(30))),
    "ratings": table(lambda n, u, v, d: (n // 60 + 1, d.randrange(9, 9000), d.randrange(1, 6))),
    "ids like epochs": table(lambda n, u, v, d: (10**9 + u, 10**9 + v, n % 3)),
    "a time": table(lambda n, u, v, d: (u, v, 1_400_000_000 + n)),
    "names and a label": table(lambda n, u, v, d: (f"n{u}", f"n{v}", "KNOWS")),
    "hashes": table(lambda n, u, v, d: (f"{d.getrandbits(128):032x}", f"{d.getrandbits(128):032x}")),
    "letters": "a,b\nc,d\n",
    "tiny": "1 2 3\n2 4 1\n3 1 2\n",
}


@pytest.mark.parametrize("kind", PLAIN)
def test_a_plain_list_gets_no_warning(choose, kind):
    assert choose(PLAIN[kind]) == ([1, 2], False, None, [])


@pytest.mark.parametrize(
    ("text", "weight", "warned"),
    [
        ("src,dst,timestamp\n1,2,1082040961\n", None, False),
        ("src,dst,year\n1,2,1999\n", None, False),
        ("src,dst,type\n1,2,3\n", None, False),
        ("src,dst,how\na,b,FOLLOWS\n", None, False),
        ("src,dst,time\n1,2,35\n", 3, False),
        ("src,dst,strength\n1,2,3\n", 3, False),
        (":START_ID,:END_ID,:TYPE,cost:int\n1,2,R,100\n", 4, False),
        ("% sym posweighted\n1 2 100 1082008561\n", 3, False),
        ("% sym unweighted\n1 2 1 1082008561\n", None, False),
        ("1 2 1082008561\n", None, True),
        ("1 2 20240105\n", None, True),
        ("1 2 2019\n", 3, True),
        ("from,to,created\n1,2,45294\n", None, False),
        ("1 2 7 1082008561\n", 3, True),
        ("src,dst,kind,amount\n1,2,x,7\n", 4, True),
        ("src,dst,lanes,speed\n1,2,2,50\n", None, True),
    ],
)
def test_a_time_or_a_label_is_no_weight(choose, text, weight, warned):
    *_, found, warnings = choose(text, want="weighted")
    assert (found, bool(warnings)) == (weight, warned)
    for warning in warnings:
        assert choose(text, advice(warning), want="weighted")[2:] == (weight or 3, [])


def test_attributes_that_pair_up_do_not_displace_the_first_two_columns(choose):
    ends, _, _, (warning,) = choose(
        table(lambda n, u, v, d: (f"h{n}", f"w{n}", u, v), "husband,wife,age1,age2")
    )
    assert ends == [1, 2] and "--columns age1,age2" in warning


@pytest.mark.parametrize("chromosomes", [1, 3])
def test_positions_on_a_chromosome_are_no_ends(choose, chromosomes):
    def pair(n, u, v, draw):
        first, second, chromosome = n // 4, n // 4 + 1 + n % 4, 1 + n * chromosomes // 300
        snps = [
            (chromosome, 10_000 + 137 * snp, f"rs{chromosome}{snp * 7919 % 10007}") for snp in (first, second)
        ]
        return *snps[0], *snps[1], round(draw.random(), 4)

    assert choose(table(pair, "CHR_A BP_A SNP_A CHR_B BP_B SNP_B R2", mark=" "))[0] == [3, 6]


def test_all_parts_are_read_as_the_first_is(tmp_path):
    (tmp_path / "part-0").write_text(LIKELY["a row counter"][0])
    (tmp_path / "part-1").write_text("300 1001 1002 0.5\n")
    source = scan([str(tmp_path)], ReadOptions())
    assert [list(file.layout.fields.ids) for file in source.files] == [[1, 2], [1, 2]]
    assert len(source.warnings) == 1


def test_the_time_column_is_no_end(choose):
    assert choose("5 1 2\n6 2 3\n", time_column="1")[::3] == ([2, 3], [])
