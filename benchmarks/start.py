"""What a run costs before any work."""

import importlib.util
import sys
from functools import partial

from benchmarks.harness import DATA, Skipped, against, graphmr, in_turns, timed


def measure() -> str:
    if importlib.util.find_spec("pyspark") is None:
        raise Skipped("it needs the spark extra")
    (path := DATA / "two-edges.tsv").write_text("1\t2\n2\t3\n")
    floor = [sys.executable, "-c", "import numpy, pyarrow.compute; print({})"]
    ours, theirs = in_turns(
        {"ours": partial(graphmr, "components", path), "floor": partial(timed, floor)}, 15
    ).values()
    print(*against(ratio := ours.seconds / theirs.seconds, 2.5))
    imports = '`python -c "import numpy, pyarrow.compute"`'
    return f"`components` of two edges takes {ours.seconds:.2f} s, which is {ratio:.2f} times {imports}."
