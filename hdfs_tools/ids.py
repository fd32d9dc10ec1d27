"""The rule for an id that is given alone, as on a command line."""

import re


def integer_id(vertex: object) -> int | None:
    """Its value if it is a plain 64-bit integer; `01`, `+1` and `1.0` are text."""
    plain = re.fullmatch(r"0|-?[1-9][0-9]{0,18}", str(vertex))
    return int(plain[0]) if plain and -(2**63) <= int(plain[0]) < 2**63 else None
