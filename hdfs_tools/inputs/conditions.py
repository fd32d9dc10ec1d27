"""The conditions of `--where`, which are parsed and never run. Light to import."""

import re
from typing import NamedTuple

from hdfs_tools.errors import UsageError

_QUOTED = r"'(?:[^']|'')*'" + r'|"(?:[^"]|"")*"'
_VALUE = rf"""{_QUOTED}|[^\s'"(),<>=!]+"""
_CONDITION = re.compile(
    rf"""\s*(?P<column>{_QUOTED}|`[^`]+`|[^'"`<>=!()]+?)\s*
    (?:(?P<sign>[<>!=]=|<>|[<>=])\s*(?P<value>{_VALUE})
      |(?<=[\s'"`])(?P<word>not\s+in|in)\s*\(\s*(?P<values>(?:{_VALUE})(?:\s*,\s*(?:{_VALUE}))*)\s*\))\s*""",
    re.I | re.X,
)
_SIGNS = {"=": "in", "==": "in", "!=": "not in", "<>": "not in"}


class Condition(NamedTuple):
    text: str  # as it was given
    column: str
    operator: str  # <, <=, >, >=, in or not in
    values: tuple[str, ...]
    quoted: bool  # some value was

    @classmethod
    def of(cls, text: str) -> "Condition":
        """
        >>> Condition.of("kind not in ('o''neil', wire)")[1:4]
        ('kind', 'not in', ("o'neil", 'wire'))
        """
        if not (match := _CONDITION.fullmatch(text)):
            raise UsageError(
                f"--where {text!r}: give a column, then =, !=, <, <=, > or >= and a value, or `in` or `not "
                "in` and values in brackets. Quote a value of several words, and give one --where for each "
                "condition"
            )
        spelled = re.findall(_VALUE, match["value"] or match["values"])
        operator = _SIGNS.get(match["sign"], match["sign"]) or " ".join(match["word"].lower().split())
        values = tuple(map(_unquoted, spelled))
        return cls(
            text, _unquoted(match["column"]), operator, values, any(each[0] in "'\"" for each in spelled)
        )

    @property
    def is_order(self) -> bool:
        return self.operator[0] in "<>"


def _unquoted(word: str) -> str:
    return word[1:-1].replace(word[0] * 2, word[0]) if word[0] in "'\"`" else word
