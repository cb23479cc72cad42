"""Quotes by ticker, long or wide, turned into the columns of `quotes.csv`; and `tickers.csv`, which adds to them."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ratesxva.errors import InputError, listed, located, raise_any, require, row_list
from ratesxva.io.exchange.bloomberg import Key, quote_key, root
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sheet import Sheet, TextColumn, check_size, title_key
from ratesxva.io.forms.sources import Source
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.table import Table
from ratesxva.io.tables.wide_quotes import date_column

SCHEMA = Schema("tickers", ("ticker", "index", "instrument", "tenor"), ("other_index",))
TITLES = ("ticker", "security", "bloomberg_ticker", "bbg_ticker", "symbol")
PRICE_TITLES = {"quote": "mid|PX_MID", "bid": "PX_BID", "ask": "PX_ASK|offer", "last": "PX_LAST|Last Price"}
_FIELDS = {title_key(title)[0]: name for name, titles in PRICE_TITLES.items() for title in (name, *titles.split("|"))}
_KEY_COLUMNS = ["index", "instrument", "tenor", "other_index"]
_ADVICE = "To add it, give tickers.csv a row with its ticker, index, instrument and tenor"


class Tickers:
    def __init__(self, source: Source | None, reading: Reading, notes: list[str]) -> None:
        self._own: Mapping[str, Key] = {}
        if source is not None:
            table = Table.read(source, SCHEMA, reading)
            tickers = table.values("ticker", root)
            table.unique([tickers], "ticker")
            keys = zip(*(table.values(name, str) for name in _KEY_COLUMNS), strict=True)
            self._own = dict(zip(tickers, keys, strict=True))
            table.finish(may_be_empty=True)
            notes += table.notes

    def key(self, ticker: str) -> Key | None:
        return self._own.get(root(ticker)) or quote_key(ticker)

    def long_sheet(self, sheet: Sheet) -> Sheet | None:
        """None if the sheet is not by ticker."""
        if sheet.place("index") is not None and sheet.place("tenor") is not None:
            return None
        if (place := sheet.place(*TITLES)) is None:
            is_wide = date_column(sheet) is not None and any(self._is_ticker(title) for title in sheet.header)
            return self.long_sheet(self._stacked(sheet)) if is_wide else None
        tickers = sheet.columns[place]
        keys = [self.key(text) for text in tickers.texts]
        if unknown := [code for code, key in enumerate(keys) if key is None]:
            where = located(sheet.name, sheet.rows[np.isin(tickers.codes, unknown)], most=6)
            shown = listed((repr(tickers.texts[code]) for code in unknown), most=6)
            raise InputError(f"{where}: no known ticker in {shown}. {_ADVICE}.")
        others = [
            own for own, title in enumerate(sheet.header) if own != place and title_key(title)[0] not in _KEY_COLUMNS
        ]
        columns = [sheet.columns[own] for own in others]
        # Bloomberg writes this where it has no price.
        columns = [
            replace(each, texts=["" if text.startswith("#N/A ") else text for text in each.texts]) for each in columns
        ]
        long = replace(
            sheet,
            header=[*_KEY_COLUMNS, *(sheet.header[own] for own in others)],
            columns=[
                *(TextColumn([(key or [""] * 4)[part] for key in keys], tickers.codes) for part in range(4)),
                *columns,
            ],
        )
        return _without_unpriced(long)

    def _is_ticker(self, title: str) -> bool:
        """`EONIA 5Y` is a title of the plain wide layout."""
        has_tenor = any(word[0].isdigit() or word.upper() in ("ON", "O/N") for word in title.split()[1:])
        return self.key(title) is not None and not has_tenor

    def _stacked(self, sheet: Sheet) -> Sheet:
        """A field such as PX_BID ends a title or stands below it. A blank title repeats the ticker before it."""
        date = date_column(sheet) or 0
        below = [column.texts[column.codes[0]] if len(sheet.rows) else "" for column in sheet.columns]
        has_fields = any(title_key(text)[0] in _FIELDS for text in below)
        sheet = sheet.take(np.arange(len(sheet.rows)) >= has_fields)
        fields: dict[str, dict[str, int]] = {}
        ticker, problems = "", []
        for place, title in enumerate(sheet.header):
            last_word = re.split(r"[\s:|]+", title.strip())[-1]
            if place == date or not (
                ticker := title.strip().removesuffix(last_word * (title_key(last_word)[0] in _FIELDS)).strip()
                or ticker * has_fields
            ):
                continue
            field = _FIELDS.get(title_key(below[place] if has_fields else last_word)[0], None if has_fields else "last")
            if self.key(ticker) is None:
                problems.append(f"{sheet.name}, column {ticker}: is not a known ticker. {_ADVICE}.")
            elif field and fields.setdefault(ticker, {}).setdefault(field, place) != place:
                problems.append(f"{sheet.name}, column {title.strip()}: appears twice.")
        raise_any(problems[:12])
        require(fields, f"{sheet.name}: no ticker has a column of prices, such as PX_LAST.")
        count, used = len(sheet.rows), [name for name in PRICE_TITLES if any(name in own for own in fields.values())]
        check_size(sheet.name, count * len(fields), 1)
        blank, which = TextColumn.constant("", count), np.repeat(np.arange(len(fields)), count)

        def end_to_end(parts: list[TextColumn]) -> TextColumn:
            offsets = np.cumsum([0, *(len(part.texts) for part in parts)])
            codes = np.concatenate([part.codes + offset for part, offset in zip(parts, offsets, strict=False)])
            return TextColumn([text for part in parts for text in part.texts], codes)

        prices = [
            end_to_end([sheet.columns[own[name]] if name in own else blank for own in fields.values()]) for name in used
        ]
        dates = replace(sheet.columns[date], codes=np.tile(sheet.columns[date].codes, len(fields)))
        names = TextColumn(list(fields), which)
        return replace(
            sheet,
            header=["ticker", "date", *used],
            rows=np.tile(sheet.rows, len(fields)),
            columns=[names, dates, *prices],
            titles=names,
        )


def _without_unpriced(sheet: Sheet) -> Sheet:
    prices = [
        column for title, column in zip(sheet.header, sheet.columns, strict=True) if title_key(title)[0] in _FIELDS
    ]
    is_priced = np.any([column.where(bool) for column in prices], axis=0) if prices else np.ones(len(sheet.rows), bool)
    if is_priced.all():
        return sheet
    where = row_list(sheet.rows[~is_priced], most=6)
    return sheet.take(is_priced).noting(f"{where}: a ticker has no price, so it is left out.")
