"""Makes one report of those of a job's tasks, and accounts for every task."""

import json

from hdfs_tools import storage
from hdfs_tools.errors import JobError
from mr.core.attempt import REFUSALS, read_report
from mr.core.report import Report
from pipelines.engine.submission import Submission


class MixedAttempts(JobError):
    """A cluster runs a mapper again when it loses its node, though some reducers already have its records.
    That is harmless only if the second attempt sends the same."""


def gather(submission: Submission) -> Report:
    report, name = Report(), submission.name
    for line in submission.output():
        report.absorb(read_report(line))
    if report.refusals and all(kind == "DoesNotFit" for _, kind, _ in report.refusals):
        report.refusals.sort()
        return report  # an outcome like any other, which a resumed run must meet again
    if faults := [refusal for refusal in report.refusals if refusal[1] != "DoesNotFit"]:
        # The earliest, except that a missing id is one only if nothing else makes us read again.
        _, kind, message = min(faults, key=lambda refusal: (refusal[1] == "MissingId", refusal))
        raise REFUSALS[kind](message)
    if storage.listing(submission.path("refused")):  # tasks that saw the mark have skipped their work
        raise JobError(f"job {name}: an attempt refused input that another attempt could read")
    for phase, count in (("map", len(submission.manifest)), ("reduce", submission.reducers)):
        if sorted(number for kind, number, _ in report.tasks if kind == phase) != list(range(count)):
            raise JobError(f"job {name} ended without one report from every task")
    sent = sum(stamp for phase, _, stamp in report.tasks if phase == "map")
    if any(stamp != sent for phase, _, stamp in report.tasks if phase == "reduce"):
        raise MixedAttempts(f"job {name} mixed two attempts of a mapper, which sent different records")
    for notes in report.notes.values():
        notes.sort(key=json.dumps)  # the order in which tasks finish must not reach a result
    return report
