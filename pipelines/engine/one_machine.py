"""`-r inline` and `-r local`."""

import os
import sys
import tempfile

import mr
from hdfs_tools import storage
from pipelines.engine.forks import Forks
from pipelines.engine.mrjob_private import InlineRunner, LocalRunner, make_runner
from pipelines.engine.plan import Budget
from pipelines.engine.submission import Runner, Submission, is_own
from pipelines.options import Options


class OneMachine(Runner):
    """Inline runs tasks in forks of the driver. Local starts each as Hadoop would, as a new Python."""

    def __init__(self, options: Options) -> None:
        self._inline, self._memory = options.runner == "inline", options.memory
        available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.cores = options.cores or available or 1
        self._forks = Forks(self.cores)

    def budget(self, root: str, remembered: object) -> Budget:
        return Budget(self._memory, self.cores)

    def scratch(self) -> str:
        return tempfile.gettempdir()

    def reaches(self, uri: str) -> bool:
        return True

    def threads(self, tasks: int) -> int:
        return max(1, self.cores // tasks)

    def shuffle_folder(self, folder: str) -> str:
        return folder if storage.is_local(folder) else self.scratch()

    def run(self, submission: Submission) -> None:
        scratch = self.shuffle_folder(submission.folder)
        settings = {"num_cores": self.cores, "local_tmp_dir": scratch, "conf_paths": []}
        # The HDFS and S3 clients run threads, which a fork does not copy.
        if self._inline and not submission.remote:
            runner = make_runner(InlineRunner, submission, **settings)
        else:
            roots = map(os.path.dirname, [*mr.__path__, *submission.user_code()])
            environment = {"PYTHONPATH": os.pathsep.join(roots)}
            runner = make_runner(
                LocalRunner, submission, python_bin=[sys.executable], cmdenv=environment, **settings
            )
        # A user's code must see the driver as it is now.
        own = all(map(is_own, submission.classes))
        runner.forks = self._forks if own else Forks(self.cores, submission.stage)
        with runner:
            runner.run()

    def close(self) -> None:
        self._forks.close()
