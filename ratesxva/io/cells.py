"""What one cell's text means. A parser raises ValueError with the cause."""

import datetime as dt
import math
import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import TypeVar

from ratesxva.conventions.dates import FIRST_DATE, LAST_DATE
from ratesxva.conventions.tenors import Tenor
from ratesxva.errors import listed

_Value = TypeVar("_Value")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(%|bps?)?", re.ASCII | re.IGNORECASE)
_POWER_OF_SUFFIX = {"": 0, "%": -2, "bp": -4, "bps": -4}


def number(text: str) -> tuple[float, bool]:
    """The value, and whether it is bare of any unit."""
    found = _NUMBER.fullmatch(text)
    if not found or not math.isfinite(float(found[1])):
        raise ValueError(f"{text!r} is not a number")
    return scaled(float(found[1]), _POWER_OF_SUFFIX[(found[2] or "").lower()]), not found[2]


def scaled(value: float, power: int) -> float:
    """Moves the decimal point, so that 3.25% is the same float as 0.0325."""
    if not power:
        return value
    digits, _, exponent = repr(value).partition("e")
    return float(f"{digits}e{int(exponent or 0) + power}")


def date(text: str) -> dt.date:
    try:
        value = dt.date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a date such as 2024-06-10") from None
    if not FIRST_DATE <= value <= LAST_DATE:
        raise ValueError(f"{text!r} is outside {FIRST_DATE.year} to {LAST_DATE.year}")
    return value


def date_or_tenor(text: str) -> dt.date | Tenor:
    if text.lower() == "spot":
        return Tenor()
    return Tenor.parse(text) if text[-1].isalpha() else date(text)


def choice(options: Mapping[str, _Value], what: str) -> Callable[[str], _Value]:
    """Matches whatever the case."""
    keyed = {key.upper(): value for key, value in options.items()}

    def parse(text: str) -> _Value:
        if text.upper() in keyed:
            return keyed[text.upper()]
        nearest = get_close_matches(text.upper(), keyed, n=1)
        advice = f"Did you mean {next(key for key in options if key.upper() == nearest[0])}? " if nearest else ""
        raise ValueError(f"{text!r} is not a known {what}. {advice}Choose from {listed(options, last='or', most=12)}")

    return parse


flag = choice({"true": True, "false": False, "yes": True, "no": False, "1": True, "0": False}, "flag")
