"""How a task tells the driver what `--skip-bad-lines` left out: counts in its tally, and one example."""

from collections import Counter

EXAMPLE = "skipped, for example: "


def note(tally: Counter[str], lines: int, example: str) -> None:
    """`example` names the file, and says what is wrong with one of these lines."""
    if lines and not tally["skipped_lines"]:
        tally[EXAMPLE + example] += 1
    tally["skipped_lines"] += lines
