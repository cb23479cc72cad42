"""Dates as desks write them. A parser raises ValueError with the cause."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress

from ratesxva.conventions.dates import FIRST_DATE, LAST_DATE, month_number
from ratesxva.conventions.tenors import Tenor

_MIDNIGHT = re.compile(r"[ t](?:0?0:00(?::00(?:[.,]0+)?)?|12:00(?::00)? ?am)(?: ?(?:z|utc|[+-]\d\d:?\d\d))?$", re.ASCII)
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})([-/. ]?)(\d\d|(?<=\D)\d|[a-z]{3,9})\2(\d\d|(?<=\D)\d)", re.ASCII)
_NUMERIC = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_DAY_NAME = re.compile(r"(\d\d?)\.?[-/ ]?([a-z]{3,9})\.?[-/ ,]{0,2}(\d{4}|\d\d)", re.ASCII)
_NAME_DAY = re.compile(r"([a-z]{3,9})\.?[-/ ](\d\d?)[-/ ,]{1,2}(\d{4})", re.ASCII)
_SERIAL = re.compile(r"(\d{5})(?:[.,]0*)?", re.ASCII)
_EXCEL_EPOCH = dt.date(1899, 12, 30)


def _plain(text: str) -> str:
    return _MIDNIGHT.sub("", " ".join(text.lower().split()))


def date(text: str, order: str | None = None) -> dt.date:
    """`order` is dmy or mdy, if it is known."""
    plain = _plain(text)
    if found := _SERIAL.fullmatch(plain):
        return _in_range(text, _EXCEL_EPOCH + dt.timedelta(int(found[1])))
    if found := _YEAR_FIRST.fullmatch(plain):
        year, _, month, day = found.groups()
    elif found := _NUMERIC.fullmatch(plain):
        day, _, month, year = found.groups()
        if order is None and int(day) != int(month):
            raise ValueError(f"{text!r} may be day first or month first. Pass --date-order dmy or --date-order mdy")
        day, month = (month, day) if order == "mdy" else (day, month)
    elif found := _DAY_NAME.fullmatch(plain):
        day, month, year = found.groups()
    elif found := _NAME_DAY.fullmatch(plain):
        month, day, year = found.groups()
    else:
        raise ValueError(f"{text!r} is not a date such as 2024-06-10" + ": its time is not midnight" * (":" in plain))
    if len(year) == 2 and int(year) >= FIRST_DATE.year % 100:
        raise ValueError(f"{text!r} may be in 19{year} or 20{year}. Write the year in full")
    try:
        value = dt.date(int(year) + 2000 * (len(year) == 2), month_number(month), int(day))
    except ValueError:
        reading = (
            f" in {order} order. Use one order in a file; --date-order can name each file's"
            if order and found.re is _NUMERIC
            else ""
        )
        raise ValueError(f"{text!r} is not a date{reading}") from None
    return _in_range(text, value)


def _in_range(text: str, value: dt.date) -> dt.date:
    if not FIRST_DATE <= value <= LAST_DATE:
        raise ValueError(f"{text!r} is outside {FIRST_DATE.year} to {LAST_DATE.year}")
    return value


def date_order(texts: Iterable[str]) -> str | None:
    """The order that a file's dates show, by a day above 12; failing that, day first if they are written with dots."""
    votes, separators = {"dmy": 0, "mdy": 0}, set()
    for text in texts:
        if not text[:4].isdigit() and (found := _NUMERIC.fullmatch(_plain(text))):
            votes["dmy"] += int(found[1]) > 12
            votes["mdy"] += int(found[3]) > 12
            separators.add(found[2])
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    return "dmy" if separators == {"."} else None


def date_or_tenor(text: str, order: str | None = None) -> dt.date | Tenor:
    if _ISO.fullmatch(text):  # most cells of a large book
        with suppress(ValueError):
            return _in_range(text, dt.date.fromisoformat(text))
    plain = _plain(text)
    if plain == "spot":
        return Tenor()
    return Tenor.parse(text) if plain[-1:].isalpha() else date(text, order)
