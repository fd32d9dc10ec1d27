"""Weights as people write them: with a decimal point or comma, and perhaps with thousands marked."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

_PLAIN = re.compile(r"([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ’\xa0\u202f])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 1,234 is a little over 1, or over a thousand
_OTHER = {".": ",", ",": "."}


class Notation(NamedTuple):
    """The signs that a file's first weights were seen to use; "" where they do not show."""

    decimal: str = ""
    thousands: str = ""
    signed: bool = False  # a weight may be negative
    infinite: bool = False  # as the score of a certain match is

    @classmethod
    def of(cls, values: Iterable[str]) -> "Notation":
        decimals, groups = set(), set()
        for value in values:
            if _EITHER.fullmatch(value):
                continue
            if grouped := _GROUPED.fullmatch(value):
                groups.add(grouped[1])
                decimals.add(grouped[2] or _OTHER.get(grouped[1], ""))
            elif _PLAIN.fullmatch(value):
                decimals.update(_OTHER.keys() & value)
        if len(decimals := decimals - {""}) != 1:
            return cls()
        decimal = decimals.pop()
        return cls(decimal, _OTHER[decimal] if _OTHER[decimal] in groups else "")

    def parse(self, text: str) -> float:
        """Raises ValueError with the cause, unless the text is one number of an allowed kind."""
        text = text.strip()
        digits = text[1:] if text.startswith(("+", "-", "−")) else text
        if self.infinite and digits.lower() in ("inf", "infinity"):
            return -math.inf if text.startswith(("-", "−")) else math.inf
        grouped = _GROUPED.fullmatch(digits)
        if either := _EITHER.fullmatch(digits):
            if either[1] == (self.decimal or "."):
                grouped = None
            elif either[1] != self.thousands:
                whole, fraction = digits.split(either[1])
                raise ValueError(
                    f"the weight {text!r} is ambiguous: write {whole}{fraction}, or {digits}0 if a fraction"
                )
        if grouped:
            digits = digits.replace(grouped[1], "")
        elif not _PLAIN.fullmatch(digits):
            raise ValueError(
                f"the weight {text[:40]!r} is not a finite number" if text else "the weight is empty"
            )
        value = float(digits.replace(",", "."))
        if math.isinf(value):
            raise ValueError(f"the weight {text[:40]!r} is too large")
        if value and text.startswith(("-", "−")):
            if self.signed:
                return -value
            raise ValueError(f"the weight {text[:40]!r} is negative")
        return value

    def value(self, text: str) -> float:
        """The weight, or nan."""
        try:
            return self.parse(text)
        except ValueError:
            return math.nan

    def problem(self, text: str) -> str:
        """Why a text is not a weight."""
        try:
            self.parse(text)
        except ValueError as error:
            return str(error)
        return ""
