"""How every choice is made: evidence gives each candidate a score, and the margin decides."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

C = TypeVar("C")

FAR_AHEAD = 3  # of the runner-up: act in silence
AHEAD = 1  # act, and warn. Any closer, ask.
_SHOWN_REASONS = 2


class Evidence(NamedTuple):
    weight: float
    test: Callable[..., Any]  # how far it holds for a candidate, from 0 to 1
    words: str  # for the user


class Scored(NamedTuple, Generic[C]):
    candidate: C
    points: dict[str, float]  # by the evidence in words

    @property
    def score(self) -> float:
        return sum(self.points.values())


def weigh(table: Iterable[Evidence], *about: Any, subject: str = "") -> dict[str, float]:
    found = ((each, float(each.test(*about))) for each in table)
    return {subject + each.words: each.weight * strength for each, strength in found if strength}


def ranked(scored: Iterable[Scored[C]]) -> list[Scored[C]]:
    """The best first, and of equals the one that came first."""
    return sorted(scored, key=lambda each: -each.score)


def margin(ranking: Sequence[Scored[C]]) -> float:
    return ranking[0].score - ranking[1].score if len(ranking) > 1 else FAR_AHEAD


def reasons(best: Scored[C], other: Scored[C]) -> str:
    """What most sets the best apart: its own merits, and the other's faults."""
    gains = {
        words: points - other.points.get(words, 0) for words, points in best.points.items() if points > 0
    }
    gains |= {
        words: best.points.get(words, 0) - points for words, points in other.points.items() if points < 0
    }
    telling = sorted((words for words in gains if gains[words] >= AHEAD), key=lambda words: -gains[words])
    return ", and ".join(telling[:_SHOWN_REASONS]) or "nothing speaks more for others"
