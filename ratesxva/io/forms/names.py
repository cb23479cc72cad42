"""Keywords and names, in their usual spellings. A parser raises ValueError with the cause."""

import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import cache
from typing import TypeVar

from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.holidays import calendar_names
from ratesxva.conventions.index_names import name_key, spellings
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import ONCE, Tenor
from ratesxva.errors import listed

_Value = TypeVar("_Value")
_SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#NV", "#####")


def choice(
    options: Mapping[str, _Value], what: str, others: Mapping[str, str] = {}, hint: str = ""
) -> Callable[[str], _Value]:
    """Ignores case, spaces and punctuation. `others` gives an option's other spellings, with spaces between."""
    named = {name_key(word): name for name, words in others.items() for word in words.split()}
    named |= {name_key(name): name for name in options}

    def parse(text: str) -> _Value:
        if name_key(text) in named and not text.startswith("-"):
            return options[named[name_key(text)]]
        nearest = get_close_matches(name_key(text), named, n=1)
        advice = f"Did you mean {named[nearest[0]]}? " if nearest else ""
        raise ValueError(
            f"{text!r} is not a known {what}. {advice}Choose from {listed(options, last='or', most=12)}{hint}"
        )

    return parse


flag = choice({"true": True, "false": False}, "flag", {"true": "yes y 1", "false": "no n 0"})
day_count = choice(
    {str(count): count for count in DayCount},
    "day count",
    {
        "ACT/360": "A/360 Actual/360",
        "ACT/365F": "ACT/365.FIXED ACT/365 A/365 A/365F Actual/365 Actual/365Fixed ACT/365Fixed",
        "30/360": "BondBasis 30/360BondBasis",
        "30U/360": "30/360US US30/360",
        "30E/360": "Eurobond EurobondBasis",
        "30E/360 ISDA": "30/360German",
        "ACT/ACT ICMA": "ACT/ACT.ISMA Actual/Actual-ICMA Actual/Actual-ISMA",
        "ACT/ACT": "Actual/Actual ACT/ACT-ISDA Actual/Actual-ISDA",
        "BUS/252": "Business/252 BD/252",
    },
)
_named_frequency = choice(
    {"annual": Tenor(12), "semiannual": Tenor(6), "quarterly": Tenor(3), "monthly": Tenor(1), "once": ONCE},
    "frequency",
    {
        "annual": "A annually yearly",
        "semiannual": "S SA semi semiannually",
        "quarterly": "Q",
        "monthly": "M",
        "once": "T term zero maturity at_maturity",
    },
)


def index_name(indices: Mapping[str, Index]) -> Callable[[str], str]:
    return choice(
        {name: name for name in indices},
        "index",
        {name: " ".join(spellings(index)) for name, index in indices.items()},
        ". To add one, give it a table in conventions.toml with currency, tenor, day_count, calendar and spot_lag",
    )


def currency(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{3}", text):
        raise ValueError(f"{text!r} is not a three-letter code")
    return text.upper()


def calendars(text: str) -> str:
    return "+".join(map(_calendar(), text.split("+")))


@cache
def _calendar() -> Callable[[str], str]:
    hint = ", a country or an FpML business centre. For any other, use WEEKENDS and list its holidays"
    return choice(calendar_names(), "calendar", hint=hint)


def identifier(text: str) -> str:
    if text.startswith(_SPREADSHEET_ERRORS):
        raise ValueError(f"{text!r} is a spreadsheet error, not a name")
    return str(text)


def frequency(text: str) -> Tenor:
    if not text[:1].isdigit() or text.upper() == "1T":
        return _named_frequency(text.lstrip("1"))
    tenor = positive_tenor(text)
    if tenor.days and tenor.months:
        raise ValueError(f"{text!r} is not a whole number of months, nor of days")
    return tenor


def positive_tenor(text: str) -> Tenor:
    tenor = Tenor.parse(text)
    if not tenor.years:
        raise ValueError(f"{text!r} must be above zero")
    return tenor
