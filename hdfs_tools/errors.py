"""The exceptions that graphmr raises on purpose."""


class GraphmrError(Exception):
    """The base of every error whose message is meant for the user. Each argument is a line of it."""

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))


class GraphmrWarning(UserWarning):
    """A guess that may be wrong, rows that were left out, or an option that had no effect."""


class UsageError(GraphmrError, ValueError):
    """An option is wrong or cannot be met. The command line exits with status 2."""


class DoesNotFit(UsageError):
    """A stage or a route needs more than one task has. `Pipeline.first_that_fits` then tries the next."""


class InputError(GraphmrError, ValueError):
    """An input is missing, damaged or ambiguous. The command line exits with status 2."""


class JobError(GraphmrError, RuntimeError):
    """A job, a cluster or a database failed. The command line exits with status 1."""
