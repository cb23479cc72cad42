"""Keywords and names, in their usual spellings. A parser raises ValueError with the cause."""

from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import TypeVar

from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.indices import Index, name_key, spellings
from ratesxva.conventions.tenors import Tenor
from ratesxva.errors import listed

_Value = TypeVar("_Value")
_SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#NV", "#####")


def choice(options: Mapping[str, _Value], what: str, others: Mapping[str, str] = {}) -> Callable[[str], _Value]:
    """Ignores case, spaces and punctuation. `others` gives an option's other spellings, with spaces between."""
    named = {name_key(word): name for name, words in others.items() for word in words.split()}
    named |= {name_key(name): name for name in options}

    def parse(text: str) -> _Value:
        if name_key(text) in named and not text.startswith("-"):
            return options[named[name_key(text)]]
        nearest = get_close_matches(name_key(text), named, n=1)
        advice = f"Did you mean {named[nearest[0]]}? " if nearest else ""
        raise ValueError(f"{text!r} is not a known {what}. {advice}Choose from {listed(options, last='or', most=12)}")

    return parse


flag = choice({"true": True, "false": False}, "flag", {"true": "yes y 1", "false": "no n 0"})
day_count = choice(
    {str(count): count for count in DayCount},
    "day count",
    {
        "ACT/360": "A/360 Actual/360",
        "ACT/365F": "ACT/365 A/365 A/365F Actual/365 Actual/365Fixed ACT/365Fixed",
        "30/360": "BondBasis 30/360BondBasis",
        "30E/360": "Eurobond EurobondBasis",
        "ACT/ACT": "Actual/Actual ACT/ACT-ISDA Actual/Actual-ISDA",
    },
)
_named_frequency = choice(
    {"annual": 12, "semiannual": 6, "quarterly": 3, "monthly": 1},
    "frequency",
    {"annual": "A annually yearly", "semiannual": "S SA semi semiannually", "quarterly": "Q", "monthly": "M"},
)


def index_name(indices: Mapping[str, Index]) -> Callable[[str], str]:
    return choice(
        {name: name for name in indices}, "index", {name: " ".join(spellings(i)) for name, i in indices.items()}
    )


def identifier(text: str) -> str:
    if text.startswith(_SPREADSHEET_ERRORS):
        raise ValueError(f"{text!r} is a spreadsheet error, not a name")
    return str(text)


def frequency(text: str) -> int:
    """In months."""
    if not text[:1].isdigit():
        return _named_frequency(text)
    tenor = Tenor.parse(text)
    if tenor.days or not tenor.months:
        raise ValueError(f"{text!r} is not a whole number of months")
    return tenor.months


def positive_tenor(text: str) -> Tenor:
    tenor = Tenor.parse(text)
    if not tenor.years:
        raise ValueError(f"{text!r} must be above zero")
    return tenor
