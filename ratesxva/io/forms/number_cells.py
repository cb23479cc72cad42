"""Numbers as desks write them. A parser raises ValueError with the cause."""

import math
import re
from collections.abc import Mapping, Sequence

RATE_UNITS = {"%": -2, "bp": -4, "bps": -4}
AMOUNT_UNITS = {"k": 3, "m": 6, "mm": 6, "mn": 6, "mio": 6, "b": 9, "bn": 9}

_PLAIN_SIGNS = str.maketrans(dict.fromkeys("−–‒‑﹣－", "-") | dict.fromkeys("\xa0\u202f\u2009", " ") | {"’": "'"})
_PARTS = re.compile(r"([+-]?) ?([\d.,' ]*\d[.,]?)(e[+-]?\d{1,4})? *([a-z%]*)", re.ASCII)
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_DIGITS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?", re.ASCII)
    for mark, other in (".,", ",.")
}
_CURRENCY_BEFORE = re.compile(r"([-+(−]?) ?((?:[A-Z]{1,2})?\$|[€£¥]|[A-Z]{3}(?= ?[-(\d]))\s?")
_CURRENCY_AFTER = re.compile(r"\s?([$€£¥]|(?<![A-Za-z])(?!MIO)[A-Z]{3}|(?<= )(?:zł|kr))$")
_CURRENCIES_OF_SIGN = {"€": "EUR", "£": "GBP", "¥": "JPY CNY", "zł": "PLN", "kr": "SEK NOK DKK ISK"}
_DOLLARS = "USD CAD AUD NZD SGD HKD MXN BRL CLP COP ARS TWD"
_MARK_NAME = {".": "point", ",": "comma"}


def number(text: str, mark: str | None = ".", units: Mapping[str, int] = RATE_UNITS) -> tuple[float, bool]:
    """The value, and whether it is bare of any unit. `mark` is the decimal mark, if it is known."""
    found = _parts(text)
    if not found or (found[4] and found[4] not in units):
        raise ValueError(f"{text!r} is not a number" + (f": this column takes no {found[4]!r}" if found else ""))
    sign, digits, exponent, unit = found.groups("")
    if mark is None and _EITHER_MARK.fullmatch(digits):
        raise ValueError(f"{text!r} may have a decimal mark or a thousands separator. Pass --decimal point or comma")
    fitting = [candidate for candidate, pattern in _DIGITS.items() if pattern.fullmatch(digits)]
    if not fitting:
        raise ValueError(f"{text!r} is not a number")
    if mark and mark not in fitting:
        raise ValueError(
            f"{text!r} does not fit a decimal {_MARK_NAME[mark]}. Use one style in a file; "
            "--decimal can name each file's"
        )
    whole, _, fraction = digits.partition(mark or fitting[0])
    value = float(f"{sign}{re.sub(r'[^0-9]', '', whole)}.{fraction}e{int(exponent[1:] or 0) + units.get(unit, 0)}")
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is too large")
    return value, not unit


def without_currency(text: str) -> tuple[str, list[str]]:
    """An amount with any currency sign or code taken off, and the currencies that it may stand for."""
    if found := _CURRENCY_BEFORE.match(text):
        amount, sign = found[1] + text[found.end() :], found[2]
    elif (found := _CURRENCY_AFTER.search(text)) and found.start():
        amount, sign = text[: found.start()], found[1]
    else:
        return text, []
    return amount, (_DOLLARS if sign.endswith("$") else _CURRENCIES_OF_SIGN.get(sign, sign)).split()


def _parts(text: str) -> re.Match[str] | None:
    text = text.translate(_PLAIN_SIGNS).lower().strip()
    if text[:1] == "(" and text.endswith((")", ")%")):
        text = "-" + text[1:].replace(")", "", 1).strip()
    elif text[-1:] == "-":
        text = "-" + text[:-1]
    return _PARTS.fullmatch(text) if len(text) < 400 else None


def decimal_mark(texts: Sequence[str]) -> str | None:
    """The mark that most of the cells that show one use, or None if none shows one."""
    votes, has_comma = dict.fromkeys(_DIGITS, 0), "," in "".join(texts)
    for text in texts:
        if ("." in text or "," in text) and (found := _parts(text) or _parts(without_currency(text)[0])):
            fitting = [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(found[2])]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
                if not has_comma:
                    break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def scaled(value: float, power: int) -> float:
    """Moves the decimal point, so that 3.25% is the same float as 0.0325."""
    if not power:
        return value
    digits, _, exponent = repr(value).partition("e")
    return float(f"{digits}e{int(exponent or 0) + power}")
