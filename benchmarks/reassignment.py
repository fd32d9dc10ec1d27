"""The block paper's experiment, with the default rule beside the paper's."""

from functools import partial
from pathlib import Path

from benchmarks.harness import DATA, against, graphmr, in_turns, public, table

# How each is read, and a --memory that holds one of its 8 workers but not all.
GRAPHS = {
    "static/email-Enron.txt.gz": ((), "8M"),
    "static/com-dblp.tsv.gz": ((), "48M"),
    "roads/TG.cedge.gz": (("--columns", "2,3"), "2M"),
}
RULES = {"none": ("--no-rebalance",), "default": (), "paper": ("--rebalance", "paper")}
KEYS = ("supersteps", "edge_cut", "modelled_time")
REPEATS = 9  # the runs take about a second, and the target leaves a twentieth of that for noise


def _rows(path: Path) -> str:
    return path.read_text().partition("\n")[2]


def measure() -> str:
    rows, expected = [], DATA / "components.tsv"
    for name, (reading, little) in GRAPHS.items():
        graphmr("components", public(name), *reading, "-o", expected, "--overwrite")
        for memory in ("1G", little):
            words = ["min-value", public(name), *reading, "--workers", 8, "--memory", memory, "--overwrite"]
            runs = in_turns(
                {
                    rule: partial(graphmr, "blocks", *words, *option, "-o", DATA / f"{rule}.tsv")
                    for rule, option in RULES.items()
                },
                REPEATS,
            )
            if wrong := [rule for rule in RULES if _rows(DATA / f"{rule}.tsv") != _rows(expected)]:
                raise AssertionError(f"min-value by the rule {wrong[0]} misses the components of {name}")
            none, default, paper = (runs[rule] for rule in RULES)
            rows.append(
                [
                    name.partition("/")[2].partition(".")[0],
                    memory,
                    none.seconds,
                    default.answer["moved_vertices"],
                    *against(default.seconds / none.seconds, 1.05),
                    paper.answer["moved_vertices"],
                    *(paper.answer[key] / none.answer[key] for key in KEYS),
                    paper.seconds / none.seconds,
                ]
            )
    header = ["graph", "`--memory`", "no moves: seconds", "default: moves", "time", "target"]
    return table([*header, "paper: moves", "supersteps", "cut", "modelled time", "time"], rows)
