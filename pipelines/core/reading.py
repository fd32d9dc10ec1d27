"""Accounts for every line of the input, from what the tasks that read it have counted."""

import shlex
from collections import Counter

from hdfs_tools.errors import InputError
from hdfs_tools.inputs import skipping
from hdfs_tools.inputs.filters import EXCLUDED, FAILED, NULL_ENDS
from hdfs_tools.inputs.read import MISSING_WORD
from pipelines.engine.session import Session

_DOUBTS = {
    "rows_like_comments": "began with # or % and had the table's shape, and so counted as rows; "
    "--comments none confirms that, and --comments '#%' leaves them out",
    "comments_like_rows": "had the shape of a row, but began with # or % and so counted as comments; "
    "--comments none reads them as rows, and --comments '#%' confirms that they are none",
    "quotes_over_rows": "left a quote open above a line that has the shape of a row, which so counted as "
    'part of that value; if the quote is stray, write the value in quotes and the quote as ""',
}


def account(session: Session, files: frozenset[str], counts: Counter[str], of_edges: bool = True) -> None:
    """Adds to the summary, and warns of what was left out or may have been misread. Files that are read
    again, as by another route, still count once."""
    session.tallies[files] = counts
    facts, read = session.facts, session.options.read
    shown = {
        "comment_lines": counts["comment_lines"] > 0,
        "rows_with_one_end": counts["rows_with_one_end"] > 0,
        "skipped_lines": read.skip_bad_lines,
        "rows_below_min_weight": read.min_weight is not None,
        FAILED: bool(read.where),
        EXCLUDED: session.options.exclude is not None,
        NULL_ENDS: bool(read.null),
    }
    facts.update({key: sum(each[key] for each in session.tallies.values()) for key in shown if shown[key]})
    if skipped := counts["skipped_lines"]:
        example = min(_labelled(counts, skipping.EXAMPLE), default="")
        if of_edges and counts["rows"] <= counts["rows_skipped_later"]:
            raise InputError(f"--skip-bad-lines would leave no row, as all {skipped:,} are bad: {example}")
        session.warn(f"--skip-bad-lines left out {_lines(skipped)}, such as {example}")
    if lone := counts["rows_with_one_end"]:
        session.warn(
            f"{lone:,} of the {counts['rows']:,} rows had only one end, which was kept as a vertex; "
            "--skip-bad-lines leaves such rows out"
        )
    if of_edges and counts[FAILED] and not counts["rows"]:
        session.warn(f"--where leaves none of the {counts[FAILED]:,} rows")
    if of_edges and shown[EXCLUDED] and counts["rows"] and not facts[EXCLUDED]:
        session.warn("--exclude has no effect, as no row has an end in that list")
    if words := _labelled(counts, MISSING_WORD):
        word = max(sorted(words), key=words.__getitem__)
        session.warn(
            f"{words[word]:,} ends are spelt {word!r}, and are one vertex; --null {shlex.quote(word)} takes "
            f"them for missing, and --ids text confirms that it is a name"
        )
    if times := counts["times_cut"]:
        session.warn(f"{times:,} INT96 times were cut to whole microseconds; save them as TIMESTAMP(NANOS)")
    for doubt, sentence in _DOUBTS.items():
        if names := sorted(_labelled(counts, f"{doubt} in ")):
            others = f" and {len(names) - 1:,} more" if names[1:] else ""
            session.warn(f"{names[0]}{others}: {_lines(counts[doubt])} {sentence}")


def _labelled(counts: Counter[str], prefix: str) -> dict[str, int]:
    """Tasks pass on only counts, so a file's name or an example follows a prefix in the key."""
    return {key.removeprefix(prefix): count for key, count in counts.items() if key.startswith(prefix)}


def _lines(count: int) -> str:
    return f"{count:,} line{'s' * (count > 1)}"
