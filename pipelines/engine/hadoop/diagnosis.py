"""Finds out why a Hadoop job failed. The client's own log seldom says."""

import re
import time

from pipelines.engine.failures import TaskFailed, explain, known_cause, latest_failure
from pipelines.engine.hadoop.client import Outcome, yarn

LOG_ATTEMPTS = 3  # logs appear a few seconds after a job ends, if the cluster gathers them at all
LOG_PAUSE_SECONDS = 2
_MORE_MEMORY = (
    "raise --memory, which sizes the container, or set -D mapreduce.map.memory.mb and "
    "-D mapreduce.reduce.memory.mb above what --memory needs"
)
_CAUSES = {
    r"beyond (the 'PHYSICAL'|physical) memory limit": f"YARN killed a container for memory; {_MORE_MEMORY}",
    r"beyond (the 'VIRTUAL'|virtual) memory limit": (
        f"YARN killed a container for virtual memory; {_MORE_MEMORY}"
    ),
    r"more than the supported max container capability|Invalid resource request": (
        "the cluster has no container as large as a task needs; lower --memory"
    ),
    r"Cannot run program \"[^\"]*python": "the nodes lack that Python; name theirs with --python",
    r"unknown queue[^\n]*|Queue \S+ does not exist|cannot submit applications to queue[^\n]*": (
        "YARN refused the queue ({0}); choose another with --queue"
    ),
    r"No space left on device|QuotaExceededException": "a disk of the cluster is full, or a quota is used up",
}


def diagnose(outcome: Outcome, folder: str) -> TaskFailed:
    if cause := known_cause(_CAUSES, outcome.log):
        return TaskFailed(cause, outcome.log)
    if failure := latest_failure(folder):
        return failure
    if "failed with state KILLED" in outcome.log:
        return TaskFailed(f"{outcome.application} was killed", outcome.log)
    logs = ""
    if outcome.application and "Running job" in outcome.log:
        for _ in range(LOG_ATTEMPTS):
            if "LogType" in (logs := yarn("logs", "-applicationId", outcome.application)):
                break
            time.sleep(LOG_PAUSE_SECONDS)
    if cause := known_cause(_CAUSES, logs):
        return TaskFailed(cause, outcome.log)
    if traceback := re.search(r"^Traceback .*?^\w[^\n]*", logs + outcome.log, re.S | re.M):
        return explain(traceback[0])
    if re.search(r"(Exit code is|failed with code) (137|143)", outcome.log):
        return TaskFailed(
            f"a task was killed again and again, most likely for memory; {_MORE_MEMORY}", outcome.log
        )
    said = re.findall(r"^.*(?:ERROR|Exception|Error:).*$", outcome.log, re.M) or outcome.log.splitlines()
    more = f"; see: yarn logs -applicationId {outcome.application}" if outcome.application else ""
    return TaskFailed(f"Hadoop failed: {said[0].strip() if said else outcome.status}{more}", outcome.log)
