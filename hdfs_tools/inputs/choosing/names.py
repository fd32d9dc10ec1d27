"""What the names of columns say."""

import functools
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

# Two words that name the two ends of an edge and nothing else, the surest first.
_USUAL = (
    "source/target src/dst from/to source/destination source/dest src/dest src/tgt src/trg "
    "origin/destination origin/dest"
)
# Two words that tell one of a pair from the other, as in x_l and x_r.
_OPPOSITES = (
    "l/r left/right lhs/rhs 1/2 0/1 one/two first/second a/b u/v i/j s/t x/y start/end begin/end init/term "
    "head/tail out/in orig/dest source/sink parent/child sender/receiver sender/recipient caller/callee "
    "follower/followee follower/followed citing/cited subject/object winner/loser home/away buyer/seller "
    "payer/payee pickup/dropoff pu/do departure/arrival dep/arr pre/post bait/prey ego/alter prev/curr "
    "upstream/downstream"
)
# The same, where the words do not say which comes first.
_PARTNERS = (
    "orig/resp client/server local/remote exporter/importer reporter/partner query/subject query/target "
    "query/hit query/ref qseqid/sseqid qname/tname ltable/rtable employee/manager lender/borrower "
    "debtor/creditor debit/credit originator/beneficiary remitter/beneficiary orig/bene "
    "cue/response stimulus/response supplier/customer rater/ratee old/new prev/next "
    "previous/next white/black"
)
PARTNERS = {tuple(pair.split("/")) for pair in _PARTNERS.split()}
USUAL_PAIRS = [tuple(pair.split("/")) for pair in _USUAL.split()]
_PAIRS = {*USUAL_PAIRS, *PARTNERS, *(tuple(pair.split("/")) for pair in _OPPOSITES.split())}
_SIDES = {side for pair in _PAIRS for side in pair}

_LONGEST_NAME = 200  # a longer one is prose, and pairing names costs the square of their words
_FILLER = re.compile(r"[\W_]+|node|vertex|id\b|name\b")  # FromNodeId, source_id and src mean the same
_TYPE = re.compile(r"(?<=\w):[\w\[\]]+$|(?<=\w)\s*[(\[].*[)\]]$")  # cost:int, :START_ID(Person), Length (km)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+|\d+")


def _set(text: str) -> set[str]:
    return set(text.split())


_ID_WORDS = _set("id ids uid uuid key node vertex idx index ip address addr account")
_SPELLINGS = _ID_WORDS | _set("code name iso num no number symbol desc description")
_SUPERIORS = _set("parent manager boss supervisor reports reply referrer")
_SETS = _set("set dataset source table schema type kind namespace system")
_MOMENTS = _set("timestamp ts date datetime epoch when at since created updated")
_TIME_WORDS = _MOMENTS | _set("time t day year month")
_LABELS = _set("type label kind class category relation relationship rel layer")
_ATTRIBUTES = _LABELS | _set("status flag port p proto protocol currency gender sex age block version")
_COSTS = _set("distance dist cost length len km miles meters metres dissimilarity latency levenshtein")
_CLOSENESS = _set("similarity sim strength affinity confidence probability prob closeness inverse inv")
_OF_THE_ROW = re.compile(
    r"edge|row|link|line|record|index|idx|unnamed \d+|index level \d+||((edge|row|link|line|record|txn?|order"
    r"|trans(action)?|event|trip|ride|message|call|payment|invoice|pair) ?)?(id|no|number|hash|uid)"
)
_WEIGHT = re.compile(  # perhaps with a unit, as in length_km
    r"(edge ?)?(weights?|w|wt|length|len|cost|distance|dist|km|miles)( (k?m|mi|miles|met(er|re)s))?"
)
_SCORE = re.compile(r"(.* )?(score|prob(ability)?|similarity|sim|confidence|weight)")
_MEASURE = re.compile(
    r"(.* )?(value|strength|count|amount|amt|duration|minutes|seconds|frequency|freq|rating|n|bytes"
    r"|counts|pkts|packets|secs|ms|pos|position|bp|offset"
    r"|size|volume|salary|total|price|qty|quantity|balance|rate|ratio|per \w+)"
)


class NamedPair(NamedTuple):
    source: int
    target: int
    stem: tuple[str, ...]  # the words that the two names share
    sides: tuple[str, ...]  # the two that differ

    @property
    def of_sets(self) -> bool:
        return bool(_SETS.intersection(self.stem))


@functools.lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    """In lower case, without sigils and a type or unit: `:START_ID(Person)` is start, id."""
    if len(name) > _LONGEST_NAME:
        return (name,)
    return tuple(word.lower() for word in _WORD.findall(_TYPE.sub("", name.strip())))


def usual_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """The positions of names such as source and target, in any letter case and order."""
    exact = [name.lower() for name in names]
    for keys in (exact, [_FILLER.sub("", name) for name in exact]):
        for source, target in USUAL_PAIRS:
            if source in keys and target in keys:
                return keys.index(source), keys.index(target)
    return None


def pairs(names: Sequence[str]) -> list[NamedPair]:
    """Every two names that are the same but for opposite words, or that are the very same."""
    return _pairs(tuple(names))


@functools.lru_cache(64)
def _pairs(names: tuple[str, ...]) -> list[NamedPair]:
    by_stem: dict[tuple[str, ...], list[tuple[int, str]]] = {}
    for place, name in enumerate(names):
        for stem, side in _without_a_word(words(name)):
            by_stem.setdefault(stem, []).append((place, side))
    found: dict[tuple[int, int], NamedPair] = {}
    for stem, members in by_stem.items():
        sides = {side for _, side in members}
        if (
            len(members) < 2
            or (not stem and sides == {""})
            or any({*series} <= sides for series in ("012", "123", "abc", "xyz"))
        ):
            continue  # a series, such as V1, V2, V3, says nothing of its first two
        for (one, side), (other, other_side) in itertools.permutations(
            [each for each in members if each[1] in _SIDES or not each[1]], 2
        ):
            twice = (
                one < other and side == "" and other_side in ("", "1") and bool(stem)
            )  # id, id or id, id.1
            if one != other and ((side, other_side) in _PAIRS or twice):
                found.setdefault((one, other), NamedPair(one, other, stem, (side, other_side)))
    return sorted(found.values(), key=lambda pair: sorted(pair[:2]))


def _without_a_word(name: tuple[str, ...]) -> list[tuple[tuple[str, ...], str]]:
    ways = [(name[:place] + name[place + 1 :], word) for place, word in enumerate(name)]
    if len(name) == 1 and len(name[0]) > 3:  # run together, as in nodea and fromuser
        for side in (side for side in _SIDES if side in name[0]):
            stems = [name[0].removesuffix(side), name[0].removeprefix(side) if len(side) > 1 else name[0]]
            ways += [((stem,), side) for stem in stems if stem != name[0] and len(stem) > 1]
    return [*ways, (name, "")]


def numbers_the_row(name: str) -> bool:
    return bool(_OF_THE_ROW.fullmatch(" ".join(words(name))))


def is_time(name: str) -> bool:
    own = _without_sides(name)
    return "per" not in own and (
        bool(_TIME_WORDS.intersection(own[-1:])) or own[:1] in (("date",), ("timestamp",))
    )


def _without_sides(name: str) -> tuple[str, ...]:
    """score for score1 and for score_l."""
    own = words(name)
    return own[:-1] if len(own) > 1 and own[-1] in ("0", "1", "2", "l", "r", "a", "b", "x", "y") else own


def is_id(name: str) -> bool:
    return any(word in _ID_WORDS or word.endswith("id") for word in words(name))


def refers_to_a_row(name: str) -> bool:
    return bool(_SUPERIORS.intersection(words(name)))


def is_attribute(name: str) -> bool:
    return bool(_ATTRIBUTES.intersection(_without_sides(name)[-1:]))


def thing(name: str) -> tuple[str, ...]:
    """What a column describes: the same for `Partner` and `Partner Code`."""
    return tuple(word for word in words(name) if word not in _SPELLINGS)


def denies_a_measure(name: str) -> float:
    """From 0 to 1. `year` and `created_at` are sure to be none, but `h_index` and `calls_that_day` may be. A
    column named time holds a journey's duration as often as a moment."""
    own = words(name)
    if numbers_the_row(name) or (_MOMENTS | _LABELS | {"id", "uid", "key", "oneway", "way"}).intersection(
        own[-1:]
    ):
        return 1
    doubtful = (is_time(name) and own[-1] not in ("time", "t")) or own[-1] in (*_ID_WORDS, "code")
    return doubtful * (1 if len(own) == 1 or _MOMENTS.intersection(own) else 0.3)


def is_weight(name: str) -> bool:
    return bool(_WEIGHT.fullmatch(" ".join(words(name))))


def is_cost(name: str) -> bool:
    """A large value says that the ends are far apart."""
    return bool(_COSTS.intersection(words(name))) and not is_closeness(name)


def is_closeness(name: str) -> bool:
    return bool(_CLOSENESS.intersection(words(name)))


def is_score(name: str) -> bool:
    return bool(_SCORE.fullmatch(" ".join(_without_sides(name))))


def is_measure(name: str) -> bool:
    """It may be a weight, or may not be meant as one."""
    text = " ".join(_without_sides(name))
    return (
        is_score(name)
        or any(map(is_weight, words(name)))
        or bool(_MEASURE.fullmatch(text) or text == "travel time")
    )
