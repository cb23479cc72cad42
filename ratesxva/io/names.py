"""Parsers for the names that several files share."""

from collections.abc import Callable, Mapping

from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor
from ratesxva.io import cells

day_count = cells.choice({str(count): count for count in DayCount}, "day count")
_named_frequency = cells.choice({"annual": 12, "semiannual": 6, "quarterly": 3, "monthly": 1}, "frequency")


def index_name(indices: Mapping[str, Index]) -> Callable[[str], str]:
    return cells.choice({name: name for name in indices}, "index")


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
