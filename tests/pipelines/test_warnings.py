"""A guess is never silent, no row vanishes uncounted, and advice leads to the right graph."""

import pytest

import pipelines


@pytest.fixture
def file(tmp_path):
    def write(text):
        (path := tmp_path / "g.csv").write_text(text)
        return path

    return write


def counts(run):
    return run.figures("vertices", "edges")


def test_a_warning_is_in_the_summary_on_standard_error_and_in_python(graphmr, file):
    path = file("userId,movieId,rating\n1,1,4\n1,2,3\n2,1,5\n")
    run = graphmr.ok("degrees", path, "--quiet")
    (warning,) = run.summary["warnings"]
    assert "--bipartite" in warning and run.stderr == f"graphmr: warning: {warning}\n"
    with pytest.warns(pipelines.GraphmrWarning, match="--bipartite") as caught:
        pipelines.degrees(path)
    assert caught[0].filename == __file__
    assert graphmr.ok("degrees", path, "--bipartite").figures("vertices", "edges", "warnings") == (4, 3, [])
    assert graphmr.ok("degrees", path, "--no-bipartite").figures("vertices", "edges", "warnings") == (
        2,
        1,
        [],
    )


def test_a_file_that_says_it_is_bipartite(graphmr, file):
    assert counts(graphmr.ok("degrees", file("% bip unweighted\n% 2 2 1\n1 1\n2 1\n"))) == (3, 2)


@pytest.mark.slow
def test_lines_that_look_like_comments(graphmr, file):
    path = file("# made today\nsource,target\n#a,b\n# a note, really\n%c,b\n")
    run = graphmr.ok("degrees", path)
    assert run.figures("edges", "comment_lines") == (2, 2) and "2 lines" in run.summary["warnings"][0]
    assert graphmr.ok("degrees", path, "--comments", "#").figures("edges", "comment_lines", "warnings") == (
        1,
        3,
        [],
    )

    assert "--comments none" in graphmr.ok("degrees", file("#a,#b\nc,d\nd,c\n")).stderr
    assert graphmr("degrees", file("#a,#b\n#b,#c\n")).status == 2
    path = file("#a,b\nb,c\n#d,c\nc,b\n")
    run = graphmr.ok("degrees", path)
    assert run.figures("edges", "comment_lines") == (1, 2) and "--comments none" in run.summary["warnings"][0]
    assert graphmr.ok("degrees", path, "--comments", "none").figures("edges", "warnings") == (3, [])
    assert graphmr.ok("degrees", file("1,2\n;3,4\n"), "--comments", ";").figures(
        "edges", "comment_lines"
    ) == (1, 1)


@pytest.mark.slow
@pytest.mark.parametrize("memory", ["1G", "16K"])
def test_missing_ids_and_floats_among_integers(graphmr, file, memory):
    rows = "from,to\n1e+05,2.0\n100000,\\N\n7,NA\n" + "2,3\n" * 3000
    run = graphmr("degrees", file(rows), "--memory", memory)
    assert run.status == 2 and "g.csv:3: an id is missing" in run.stderr
    run = graphmr.table("degrees", file(rows), "--memory", memory, "--skip-bad-lines")
    assert run.rows == [(2, 2), (3, 1), (100_000, 1)]
    assert "2 lines" in run.summary["warnings"][0] and "100000," in run.summary["warnings"][0]
    assert counts(graphmr.ok("degrees", file(rows), "--ids", "text")) == (8, 4)
    # One name, however late, makes them all names.
    assert graphmr.ok("components", file(rows + "3,x\n"), "--memory", memory).summary["vertices"] == 9


def test_ids_that_a_spreadsheet_has_rounded_are_refused(graphmr, file):
    run = graphmr("degrees", file("src,dst\n1,2\n1.23457E+11,2\n"))
    assert run.status == 2 and "g.csv:3: an id has lost its last digits" in run.stderr


def test_skipping_every_line_fails(graphmr, file):
    run = graphmr("degrees", file("src,dst\n1,NA\n2,\n"), "--skip-bad-lines")
    assert run.status == 2 and "all 2 are bad" in run.stderr


def test_quotes_as_spark_writes_them_and_line_breaks_anywhere(graphmr, file):
    run = graphmr.table("degrees", file('src,dst,title\n"a \\"b\\"",c,"x\\", y"\nc,d,"the \\"big\\" one"\n'))
    assert run.rows == [('a "b"', 1), ("c", 2), ("d", 1)]
    late = "src,dst,note\n" + "1,2,plain text\n" * 20_000 + '2,3,"' + "\n8,9,x" * 20_000 + '"\n3,4,y\n'
    assert graphmr.ok("degrees", file(late), "--memory", "256K").figures("edges", "ids") == (3, "integer")


@pytest.mark.parametrize(
    ("text", "figures"),
    [
        ("1::11::5::978000000\n1::12::3::978000100\n", (3, 2)),
        (
            "<ZONES> 3\t\t\n<OLD>~\ta\tb\tc\t;\n<END>\n\n"
            "~\tInit node\tTerm node\tLength\t;\n\t1\t2\t6\t;\n\t2\t3\t4\t;\n",
            (3, 2),
        ),
        ("4 5\n2 1\n3 1\n3 2\n4 3\n4 1\n", (4, 5)),
        ("4\n4\n2 1 9\n3 1 9\n3 2 9\n4 3 9\n", (4, 4)),
        ("4 750\n70 78\n2 1 9\n3 1 9\n3 2 9\n4 3 9\n", (4, 4)),
        ("eats,eaten\nFox,Hare\nHare,Grass\nOwl,Vole\nVole,Grass\nFox,Vole\n", (5, 5)),
    ],
    ids=["two colons", "tntp", "a size line", "two size lines", "sizes and a query", "words above names"],
)
def test_sound_files_of_other_shapes(graphmr, file, text, figures):
    assert counts(graphmr.ok("degrees", file(text))) == figures


def test_ids_that_hold_the_delimiter_are_refused(graphmr, file):
    run = graphmr("degrees", file("Al Fox Bo Kim {}\nBo Kim Cy {}\n"))
    assert run.status == 2 and "hold spaces" in run.stderr


@pytest.mark.parametrize(
    ("command", "option"),
    [
        ("degrees --columns 1,2,3", "the weight 3"),
        ("degrees --queue fast", "--queue"),
        ("degrees --instance-count 9", "--instance-count"),
        ("components --sizes", "--sizes"),
        ("blocks min-value --workers 1 --directed", "--directed"),
        ("blocks min-value --tolerance 0.2", "--tolerance"),
        ("blocks min-value --workers 2 --no-rebalance --tolerance 0.2", "--tolerance"),
    ],
)
def test_an_option_without_effect_gets_a_warning(graphmr, file, command, option):
    (warning,) = graphmr.ok(*command.split(), file("1,2,3\n")).summary["warnings"]
    assert warning.removeprefix(f"{file('')}: ").startswith(f"{option} has no effect")


def test_options_that_a_format_overrules_or_cannot_meet(graphmr, file, tmp_path):
    graphmr.ok("compress", file("1,2\n"), "-o", packed := tmp_path / "g.gmr", "--order", "input")
    assert "--delimiter has no effect" in graphmr.ok("degrees", packed, "--delimiter", "tab").stderr
    run = graphmr("blocks", "pagerank", packed, "--workers", 1, "--directed")
    assert run.status == 2 and "lost its directions" in run.stderr
    run = graphmr("components", packed, "--strong")
    assert run.status == 2 and "lost its directions" in run.stderr and "--directed" not in run.stderr


def test_a_doubt_about_lines_names_their_files(graphmr, put):
    plain = put("source,target\nx,y\n", "a.csv")
    signed = [put("source,target\n#a,b\n", name) for name in ("b.csv", "c.csv")]
    (warning,) = graphmr.ok("degrees", plain, signed[0]).summary["warnings"]
    assert warning.startswith(f"{signed[0]}: 1 line began with # or %")
    (warning,) = graphmr.ok("degrees", plain, *signed).summary["warnings"]
    assert warning.startswith(f"{signed[0]} and 1 more: 2 lines began with # or %")
