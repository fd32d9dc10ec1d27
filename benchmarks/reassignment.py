"""The block paper's experiment."""

from benchmarks.harness import DATA, graphmr, public, table

GRAPHS = {
    "static/email-Enron.txt.gz": (),
    "static/com-dblp.tsv.gz": (),
    "roads/TG.cedge.gz": ("--columns", "2,3"),
}
KEYS = ("supersteps", "messages", "moved_vertices", "edge_cut")


def measure() -> str:
    rows, output = [], DATA / "values.tsv"
    for name, reading in GRAPHS.items():
        graphmr("components", public(name), *reading, "-o", output, "--overwrite")
        expected = output.read_text().partition("\n")[2]
        for label, option in {"without": ("--no-rebalance",), "with": ()}.items():
            run = graphmr(
                "blocks",
                "min-value",
                public(name),
                *reading,
                "--workers",
                8,
                *option,
                "-o",
                output,
                "--overwrite",
            )
            if output.read_text().partition("\n")[2] != expected:
                raise AssertionError(f"min-value {label} reassignment does not give the components of {name}")
            figures = [*(run.answer[key] for key in KEYS), run.answer["modelled_time"] / 1e6, run.seconds]
            rows.append([name.partition("/")[2], label, *figures])
    return table(
        ["graph", "reassignment", "supersteps", "messages", "moves", "last cut", "modelled time", "seconds"],
        rows,
    )
