"""The central promise: the memory of every process follows `--memory`, and not the size of the graph."""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from benchmarks.harness import graphmr, timed

pytestmark = pytest.mark.slow
MEMORY_MB = 32
# Above the peak of a run on next to nothing. A task also has buffers, and what the allocator has kept.
ALLOWED_MB = 2 * MEMORY_MB


@pytest.fixture(scope="module")
def graphs(tmp_path_factory):
    """Of next to nothing; with rows of 4 times the memory; and with about as many vertices as rows."""
    folder = tmp_path_factory.mktemp("graphs")
    shapes = {"tiny": "6", "skewed": "19", "sparse": "22 --edge-factor 1 --probabilities .25,.25,.25,.25"}
    for name, shape in shapes.items():
        graphmr("generate", "rmat", "--scale", *shape.split(), "-o", folder / f"{name}.tsv")
    chance = np.random.default_rng(1)
    for name, rows in ("scored", 1_500_000), ("tiny scored", 10):
        pairs = np.column_stack(
            [
                chance.integers(1 << 40, size=2 * rows)[chance.integers(2 * rows, size=(rows, 2))],
                chance.random(rows),
            ]
        )
        np.savetxt(folder / f"{name}.tsv", pairs, "%d\t%d\t%.2f", header="source\ttarget\tscore", comments="")
    return folder


@pytest.mark.parametrize(
    ("words", "graph"),
    [
        ("clustering", "skewed"),
        ("slashburn -k 40000", "skewed"),
        ("blocks pagerank --directed --iterations 1", "skewed"),
        ("components", "sparse"),
        ("communities", "skewed"),
        ("components --strong", "skewed"),
        ("components --strong", "sparse"),
        ("blocks k-core", "skewed"),
        ("prepare --directed", "skewed"),
        ("components --thresholds 0.2,0.6 --max-size 9", "scored"),
    ],
)
def test_the_largest_process_follows_the_memory(graphs, tmp_path, words, graph):
    command = (*words.split(), "--cores", 2, "-o", tmp_path / "out", "--overwrite")

    def peak(name, memory):
        return graphmr(*command, graphs / f"{name}.tsv", "--memory", memory).peak_mb

    allowed = peak("tiny scored" if graph == "scored" else "tiny", "1G") + ALLOWED_MB
    assert peak(graph, "1G") > allowed
    # A busy machine can hold up the thread that gives mapped pages back, which only ever adds to a peak.
    assert any(peak(graph, f"{MEMORY_MB}M") < allowed for _ in range(3))


def many_sources(path):
    rows = (f"s{n % 20_000},{n},s{(n + 1) % 20_000},{n + 1},0.{n % 97}\n" for n in range(200_000))
    path.write_text("set_l,id_l,set_r,id_r,score\n" + "".join(rows))


def as_dictionary(values, rows):
    def write(path):
        picks = np.random.default_rng(0).integers(len(values), size=(2, rows), dtype=np.int32)
        ends = [pa.DictionaryArray.from_arrays(each, values) for each in picks]
        pq.write_table(pa.table(ends, ["source", "target"]), path, store_schema=False, compression="zstd")

    return write


def late_long_line(path):
    with open(path, "wb") as file:
        file.write(b'{"source": 1, "target": 2}\n' * 20_000 + b'{"source": "')
        file.truncate(1 << 30)


URLS = [f"https://example.org/{number:0180}" for number in range(1000)]
# A file's maker, the command, and what its refusal says.
HOSTILE = {
    "many sources": (
        many_sources,
        "components --columns set_l+id_l,set_r+id_r,score --one-per-source --memory 16M",
        "",
    ),
    "one edge": (
        lambda path: path.write_text("1,2,0.5\n" * 10**7),
        "blocks sssp --source 1 --repeated sum --memory 16M",
        "",
    ),
    "urls": (as_dictionary(URLS, 10**6), "degrees --memory 64M", ""),
    "long ids": (as_dictionary(["a" * 20_000, "b" * 20_000], 50_000), "degrees --memory 64M", ""),
    "longer ids": (as_dictionary(["a" * 2_000_000, "b"], 50_000), "degrees --memory 64M", "an id is longer"),
    "long line": (late_long_line, "degrees --memory 64M", ":20001: the line is longer"),
    "declared": (
        lambda path: path.write_text("*Vertices 2000000000\n*Edges\n1 2\n"),
        "degrees",
        "on no line",
    ),
    "streamed": (
        lambda path: path.write_text("*Vertices 3000000\n*Edges\n1 2\n"),
        "degrees --memory 64M",
        "",
    ),
    "long name": (
        lambda path: path.write_text(f"{'a_' * 50_000},b,c\n1,2,3\n2,1,4\n"),
        "degrees --header",
        "",
    ),
}
AND_SAY_HOW_IT_ENDED = """
import json, subprocess, sys
run = subprocess.run(sys.argv[1:], capture_output=True, text=True)
print(json.dumps({"said": run.stderr, "status": run.returncode}))
"""


@pytest.mark.parametrize("case", HOSTILE)
def test_memory_does_not_follow_the_shape_of_a_file(tmp_path, case):
    write, words, refusal = HOSTILE[case]
    write(path := tmp_path / "graph")
    command = sys.executable, "-m", "pipelines", *words.split(), path, "--cores", 2, "-o", tmp_path / "out"
    run = timed([sys.executable, "-c", AND_SAY_HOW_IT_ENDED, *command])
    assert (run.answer["status"], refusal in run.answer["said"]) == (2 * bool(refusal), True), run.answer
    assert run.peak_mb < 200
