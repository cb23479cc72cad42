"""A matrix turned into the columns of `vols.csv`: swaptions' expiries by tenors, or caps' lengths by strikes."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ratesxva.conventions.index_names import known_name
from ratesxva.conventions.indices import Index
from ratesxva.errors import InputError, listed, require
from ratesxva.io.forms.sheet import TENOR_TITLE, Sheet, TextColumn, title_key
from ratesxva.market.market import Market

CAP_TITLES = ("atm", "maturity")  # by which a cap matrix's header is known
_STRIKE_TITLE = re.compile(r"atm|[-+−]?[\d.,]+ ?(%|bps?)?", re.IGNORECASE)
_FORWARD_TITLES = ("stk", "strike", "atmstrike", "atmrate")  # a column of the at-the-money caps' strikes
_DECIMAL_STRIKE = re.compile(r"-?0(\.(0\d*|1\d*))?")


def is_cap_matrix(sheet: Sheet) -> bool:
    return (
        sheet.place("vol", "vol_spread", "instrument") is None
        and not is_matrix(sheet)
        and any(_STRIKE_TITLE.fullmatch(title.strip()) for title in sheet.header[1:])
    )


def is_matrix(sheet: Sheet) -> bool:
    return sheet.place("vol", "tenor") in (None, 0) and any(
        TENOR_TITLE.match(title.strip()) for title in sheet.header[1:]
    )


def long_sheet(sheet: Sheet, market: Market, quoted: Sequence[Index], unit: str) -> Sheet:
    """`quoted` are the indices that have curves, and `unit` is that of bare numbers."""
    heading = f"{sheet.preamble} {sheet.header[0]}"
    words = re.findall(r"[^\W_]+|%", f"{heading} {sheet.name}".lower().replace("€", "e"))
    holds_caps = is_cap_matrix(sheet)
    (_check_caps if holds_caps else _check_swaptions)(sheet, heading, words)
    titled = [place for place, title in enumerate(sheet.header) if place and title.strip()]
    unread = [place for place in titled if holds_caps and title_key(sheet.header[place])[0] in _FORWARD_TITLES]
    places = [place for place in titled if place not in unread]
    cells = [cell for place in places for cell in sheet.columns[place].cells()]
    is_black = bool({"black", "lognormal"}.intersection(words))
    in_bp = not is_black and (
        unit == "bp" or bool({"bp", "bps"}.intersection(words)) or any(cell.lower().endswith("bp") for cell in cells)
    )
    require(
        is_black or in_bp or {"normal", "bachelier"}.intersection(words),
        f"{sheet.name}: the matrix does not say what its vols are. Pass --unit vols=bp for normal vols in bp, "
        "or put bp, normal or Black in its title or file name.",
    )
    index, why = _index(heading, sheet.name, market, quoted)
    rows, count = np.tile(np.arange(len(sheet.rows)), len(places)), len(cells)
    titles = TextColumn(
        [sheet.header[place].strip() for place in places], np.repeat(np.arange(len(places)), len(sheet.rows))
    )
    model, vols = "lognormal" if is_black else "normal", TextColumn.of(cells)
    instrument, blank = "cap" if holds_caps else "swaption", TextColumn.constant("", count)
    constants = [TextColumn.constant(text, count) for text in (str(market.date), index, instrument, model)]
    across = [blank, replace(titles, texts=_strikes(titles.texts, sheet.name))] if holds_caps else [titles, blank]
    long = replace(
        sheet,
        header=[
            "date",
            "index",
            "instrument",
            "model",
            "expiry",
            "tenor",
            "strike",
            "vol (bp)" if in_bp else "vol (%)" if "%" in words else "vol",
        ],
        rows=sheet.rows[rows],
        columns=[*constants, replace(sheet.columns[0], codes=sheet.columns[0].codes[rows]), *across, vols],
        titles=titles,
    )
    what = "flat cap" if holds_caps else "at-the-money swaption"
    notes = [f"read as {model} {what} vols{' in bp' * in_bp} of {market.date}, for {index}, {why}."]
    notes += [f"column {sheet.header[place]!r} is not read: the curves give those strikes." for place in unread]
    dates = [date for date in re.findall(r"\d{4}-\d\d-\d\d", f"{heading} {sheet.name}") if date != str(market.date)]
    notes += [f"its title has another date, {date}. Check it." for date in dates[:1]]
    return long.take(vols.where(lambda text: text not in ("", "-"))).noting(*notes)


def _check_swaptions(sheet: Sheet, heading: str, words: list[str]) -> None:
    other = {"cap", "caps", "caplet", "caplets", "floor", "shifted", "sln"}.intersection(words)
    require(
        not other,
        f"{sheet.name}: a matrix with tenors across holds unshifted swaption vols. "
        f"Give {listed(sorted(other))} vols in the long layout.",
    )
    require(
        not re.match(r"tenor|swap", sheet.header[0].strip().lower()) or "expir" in heading.lower(),
        f"{sheet.name}: its first column is {sheet.header[0]!r}. A matrix has expiries down and tenors across.",
    )


def _check_caps(sheet: Sheet, heading: str, words: list[str]) -> None:
    other = {"caplet", "caplets", "optionlet", "swaption", "swaptions", "shifted", "sln"}.intersection(words)
    holds = f"{sheet.name}: a matrix with strikes across holds unshifted flat cap vols."
    require(not other, f"{holds} Give {listed(sorted(other))} vols in the long layout.")
    require(
        {"cap", "caps", "capfloor", "floor", "floors"}.intersection(words),
        f"{holds} If this one does, put cap in its title or file name.",
    )


def _strikes(titles: list[str], file: str) -> list[str]:
    """With a unit on each, since that of the file's bare numbers is the vols'."""
    bare = [title for title in titles if (found := _STRIKE_TITLE.fullmatch(title)) and not found[1]]
    bare = [title for title in bare if title.lower() != "atm"]
    if unclear := [title for title in bare if not _DECIMAL_STRIKE.fullmatch(title)]:
        raise InputError(f"{file}: the strike {unclear[0]} needs a unit, as in {unclear[0]}%.")
    # With an exponent and no decimal mark, it reads the same whichever mark the cells use.
    return [f"{round(float(title) * 1e12)}e-10%" if title in bare else title for title in titles]


def _index(heading: str, file: str, market: Market, quoted: Sequence[Index]) -> tuple[str, str]:
    """The index, and why it is that one."""
    currencies = {index.currency for index in quoted}
    for text, where in ((heading, "title"), (file, "name")):
        words = re.findall(r"[^\W_]+|€\w+", text.replace("€", "E"))
        phrases = [" ".join(words[first : first + size]) for size in (3, 2, 1) for first in range(len(words))]
        if named := [
            name for phrase in phrases if (name := known_name(phrase, market.indices.values())) in market.indices
        ]:
            return named[0], f"which its {where} gives"
        stated = {"EUR" if word.upper() == "EURIBOR" else word.upper() for word in words}
        if found := stated & {index.currency for index in market.indices.values()}:
            currencies = found
            break
    own = [index for index in quoted if index.currency in currencies]
    if len(currencies) != 1 or not own:
        raise InputError(
            f"{file}: it does not say which of the market's indices it is for. Name one, as in vols_SOFR.csv."
        )
    usual = max(
        own, key=lambda index: (index.tenor.months == 6, index.tenor.months == 3, index.discounting, index.name)
    )
    return usual.name, f"the usual {usual.currency} index"
