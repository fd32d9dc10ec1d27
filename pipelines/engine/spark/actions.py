"""Runs a DataFrame as a named job that shows its progress, and ends with the driver's patience."""

import contextlib
import functools
import importlib
import math
import os
import time
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar
from typing import Any, TypeVar

from pipelines.engine.spark import connection
from pipelines.result import warn

T = TypeVar("T")
POLL_SECONDS = 0.5
CANCEL_SECONDS = 30
IDLE_SECONDS = 45  # Spark itself warns after 15, in a log that is not shown
_IDLE = (
    f"Spark has started no task in {IDLE_SECONDS} s; check that the cluster has free workers, and that "
    "spark.executor.memory and spark.executor.cores fit one"
)
when_idle: ContextVar[Callable[[str], None]] = ContextVar("when_idle", default=warn)


@functools.cache
def _threads() -> ThreadPoolExecutor:
    """Spark keeps a job's name by thread, so the user's own threads keep theirs."""
    return ThreadPoolExecutor(thread_name_prefix="graphmr-spark")


def perform(spark: Any, name: str, action: Callable[[], T], progress: Callable[[float], None]) -> T:
    """The job has the caller's scheduler pool, job group and tags, and a tag of ours by which to cancel
    it."""
    context, tag = connection.context(spark), f"graphmr {name} {uuid.uuid4().hex[:8]}".replace(",", " ")
    if context and os.environ.get("PYSPARK_PIN_THREAD", "true").lower() != "true":
        # Any thread of the JVM may take a call, so a name would stay behind for the user's jobs.
        return action()
    theirs = context and context.getLocalProperty("spark.jobGroup.id")
    earlier = set(context.statusTracker().getJobIdsForGroup(theirs)) if theirs else set()
    share, idle_since = [0.0], time.monotonic()

    def heard(stages: Any, **_: Any) -> None:
        if total := sum(stage.num_tasks for stage in stages or ()):
            share[0] = sum(stage.num_completed_tasks for stage in stages) / total

    def named() -> T:
        if context:
            if not theirs:
                context.setJobGroup(tag, f"graphmr {name}")
            context.setJobDescription(f"graphmr {name}")
            context.setInterruptOnCancel(True)
            context.addJobTag(tag)
            return action()
        with contextlib.ExitStack() as stack:
            spark.addTag(tag)
            stack.callback(spark.removeTag, tag)
            if hasattr(type(spark), "registerProgressHandler"):  # from Spark 4 on
                spark.registerProgressHandler(heard)
                stack.callback(spark.removeProgressHandler, heard)
            return action()

    pyspark = importlib.import_module("pyspark")
    inherit = pyspark.inheritable_thread_target
    if not (context and pyspark.__version__.startswith("3.")):  # which has no session's tags to pass on
        inherit = inherit(spark)
    running = _threads().submit(inherit(named))
    try:
        while not wait([running], POLL_SECONDS).done:
            if context:
                stages = _stages(context.statusTracker(), theirs or tag, earlier)
                share[0] = sum(each.numCompletedTasks for each in stages) / max(
                    1, sum(each.numTasks for each in stages)
                )
                if not stages or any(each.numActiveTasks or each.numCompletedTasks for each in stages):
                    idle_since = math.inf if stages else time.monotonic()
                elif time.monotonic() - idle_since > IDLE_SECONDS:
                    idle_since = math.inf
                    when_idle.get()(_IDLE)
            progress(share[0])
    except BaseException:
        for _ in range(int(CANCEL_SECONDS / POLL_SECONDS)):  # it may not have been submitted yet
            with contextlib.suppress(Exception):
                context.cancelJobsWithTag(tag) if context else spark.interruptTag(tag)
            if wait([running], POLL_SECONDS).done:
                break
        raise
    return running.result()


def _stages(tracker: Any, group: str, earlier: set[int]) -> list[Any]:
    jobs = filter(None, map(tracker.getJobInfo, set(tracker.getJobIdsForGroup(group)) - earlier))
    return [info for job in jobs for stage in job.stageIds if (info := tracker.getStageInfo(stage))]
