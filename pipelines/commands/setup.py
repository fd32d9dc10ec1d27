"""The commands that look after clusters and installations."""

from dataclasses import replace

from pipelines.commands.declaration import Argument, Command, Role
from pipelines.commands.shared import LAUNCH, ON_SPARK, OVERWRITE, REGION
from pipelines.options import RUNNERS

_CLUSTER = Argument("CLUSTER", "a cluster's id", name="cluster_id")


def _emr(action: str, purpose: str, *arguments: Argument) -> Command:
    step = Argument("--step-id ID", "one run among several on a joined cluster")
    return Command(f"emr {action}", "remote.commands", purpose, "j-2AXXXXXXGAPLF", [*arguments, step, REGION])


EMR = Command("emr", "", "look after runs on EMR", "status")
STATUS = _emr(
    "status", "a run's state and summary, or the clusters that are up", replace(_CLUSTER, usage="[CLUSTER]")
)
LOGS = _emr("logs", "what a run has printed", _CLUSTER)
FETCH = _emr(
    "fetch",
    "download the local outputs of a run that lost its caller",
    _CLUSTER,
    Argument("--into URI", "a folder (default: where the run was to put them)", role=Role.SHARED),
    OVERWRITE,
)
TERMINATE = _emr(
    "terminate", "end a cluster that graphmr started; on any other, cancel graphmr's steps", _CLUSTER
)
DOCTOR = Command(
    "doctor",
    "engine.doctor",
    "say what each runner lacks",
    "-r hadoop",
    [
        Argument("-r --runner", "check one, and fail unless it is ready", choices=RUNNERS),
        Argument("--work-dir URI", "the folder that Spark's executors have to reach", role=Role.SHARED),
        *ON_SPARK,
        *LAUNCH,
    ],
    on_emr=False,
)
COMPLETION = Command(
    "completion",
    "",
    "print a script for shell completion",
    "bash > ~/.local/share/bash-completion/completions/graphmr",
    [Argument("SHELL", "the shell", choices=("bash", "zsh", "tcsh"))],
)
