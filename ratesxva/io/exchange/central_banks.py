"""Fixings as the New York Fed, the ECB and the Bank of England publish them, turned into `fixings.csv`'s columns."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ratesxva.conventions.index_names import known_name
from ratesxva.conventions.indices import Index
from ratesxva.errors import listed
from ratesxva.io.forms.sheet import TITLE_UNIT, Sheet, TextColumn, title_key

_SERIES = {"EST.B.EU000A2X2A25.WT": "ESTR", "EON.D.EONIA_TO.RATE": "EONIA", "IUDSOIA": "SONIA"}
_DATES = ("date", "Effective Date", "TIME_PERIOD", "observation_date")
# A long layout's columns for the series and its rate: the Fed's, the ECB's and the Bank of England's.
_LONG = (("Rate Type", "Rate"), ("KEY", "OBS_VALUE"), ("SERIES", "VALUE"))
TITLES = (*_DATES, *(title for pair in _LONG for title in pair), "IUDSOIA")
_NO_RATE = ("", ".", "-", "NA", "ND", "NaN")


def published_sheet(sheet: Sheet, indices: Mapping[str, Index]) -> Sheet | None:
    """None if it is in no such layout. Columns that are simply named for indices are read too, in the file's unit."""
    date = sheet.place(*_DATES)
    if date is None or sheet.place("index") is not None:
        return None
    dates, count = sheet.columns[date], len(sheet.rows)
    layouts = [(sheet.place(series), sheet.place(rate)) for series, rate in _LONG]
    if long := [(series, rate) for series, rate in layouts if series is not None and rate is not None]:
        series, rates, rows = sheet.columns[long[0][0]], sheet.columns[long[0][1]], np.arange(count)
        is_percent = True
        if sheet.place("Rate Type") is not None:  # its dates are month first, whatever they show
            dates = replace(
                dates, texts=[re.sub(r"^(\d\d?)/(\d\d?)/(\d{4})$", r"\3-\1-\2", text) for text in dates.texts]
            )
    else:
        others = [
            place
            for place, title in enumerate(sheet.header)
            if title_key(title)[0] and sheet.place(title) not in map(sheet.place, _DATES)
        ]
        titles = [sheet.header[place].strip() for place in others]
        if not any(_index_of(title, indices) for title in titles):
            return None
        rows, is_percent = np.tile(np.arange(count), len(others)), False
        series = TextColumn(titles, np.repeat(np.arange(len(others)), count))
        rates = TextColumn.of(
            [
                _with_unit(text, title)
                for place, title in zip(others, titles, strict=True)
                for text in sheet.columns[place].cells()
            ]
        )
    # The Bank of England writes 02 Jan 97, and its series goes back no further.
    dates = TextColumn(
        [re.sub(r"^(\d\d [A-Za-z]{3} )(9\d)$", r"\g<1>19\2", text) for text in dates.texts], dates.codes[rows]
    )
    names = TextColumn([_index_of(text, indices) for text in series.texts], series.codes)
    header = ["date", "index", "rate (%)" if is_percent else "rate"]
    long_sheet = replace(sheet, header=header, rows=sheet.rows[rows], columns=[dates, names, rates])
    skipped = [text for text, name in zip(series.texts, names.texts, strict=True) if not name]
    notes = [f"read as published fixings of {listed(dict.fromkeys(filter(None, names.texts))) or 'no known index'}."]
    notes += [f"skipped {listed(skipped, most=4)}, which no curve needs."] * bool(skipped)
    return long_sheet.take(names.where(bool) & ~rates.where(_NO_RATE.__contains__)).noting(*notes)


def _index_of(series: str, indices: Mapping[str, Index]) -> str:
    name = _coded_index(series) or known_name(TITLE_UNIT.sub("", series), indices.values())
    return name if name in indices else ""


def _coded_index(series: str) -> str:
    return next((name for code, name in _SERIES.items() if re.search(rf"\b{re.escape(code)}\b", series)), "")


def _with_unit(text: str, title: str) -> str:
    """A central bank's series is in percent."""
    unit = "%" if _coded_index(title) else title_key(title)[1]
    return type(text)(text + unit) if text[-1:].isdigit() else text
