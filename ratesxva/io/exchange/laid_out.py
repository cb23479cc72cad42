"""Many imported trades laid out at once, as a case would read them. One that is faulty does not stop the others."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratesxva.arrays import Columns, Ints
from ratesxva.conventions.indices import Index
from ratesxva.errors import InputError
from ratesxva.io.forms.reading import Reading
from ratesxva.io.tables.trades import read_book
from ratesxva.trades.book import Book
from ratesxva.trades.layout import Findings, Layout
from ratesxva.trades.terms import AnyTrade

_Hashes = NDArray[np.uint64]
_BLOCK = 2000  # trades, which bounds the memory of a layout and the cost of reading again after a fault


@dataclass(frozen=True)
class Block:
    """`keys` has the caller's key for each trade of the book."""

    keys: Ints
    book: Book
    layout: Layout
    faulty: frozenset[int]

    def fingerprints(self) -> dict[int, int]:
        """By key, a 64-bit hash of all of a trade's periods and the rates that they observe, in any order."""
        periods = self.layout.periods
        by_period = _row_hashes(periods, ("owner", "leg"))
        totals = np.zeros(len(self.keys), dtype=np.uint64)
        np.add.at(totals, periods.owner, by_period)
        for rates in self.layout.observed:
            terms, period = rates.terms, rates.coupons.owner
            method = hash((rates.index.name, terms.averaging, terms.lookback, terms.lockout, terms.observation_shift))
            by_rate = _row_hashes(rates.coupons, ("owner",)) ^ np.int64(method).view(np.uint64)
            np.add.at(totals, periods.owner[period], _mixed(by_period[period], by_rate))
        return {
            key: total for key, total in zip(self.keys.tolist(), totals.tolist(), strict=True) if key not in self.faulty
        }


def laid_out(trades: Mapping[int, AnyTrade], indices: Mapping[str, Index], refused: dict[int, str]) -> Iterable[Block]:
    """`refused` gains the reason for each trade that cannot be read or laid out."""
    keys = list(trades)
    waiting = [keys[first : first + _BLOCK] for first in range(0, len(keys), _BLOCK)]
    while waiting:
        if not (keys := waiting.pop()):
            continue
        by_id, reading = {trades[key].trade_id: key for key in keys}, Reading()
        try:
            book = read_book([trades[key] for key in keys], indices, reading)
        except InputError as error:
            named = {by_id[name]: cause for name, cause in reading.faulty_trades.items() if name in by_id}
            if named or len(keys) == 1:
                refused |= named or {keys[0]: error.problems[0].partition(": ")[2].rstrip(".")}
                waiting.append([key for key in keys if key not in refused])
            else:
                waiting += [keys[::2], keys[1::2]]
            continue
        if lost := by_id.keys() - set(book.terms.trade_id):
            refused |= {by_id[name]: "a table cannot keep this id as it is written" for name in lost}
            waiting.append([key for key in keys if key not in refused])
            continue
        in_order, findings = np.array([by_id[name] for name in book.terms.trade_id]), Findings(book)
        layout = Layout.of(book, None, findings)
        faults = {
            key: cause
            for cause, found in findings.faults.items()
            for trade, _ in found
            for key in in_order[trade].tolist()
        }
        refused |= faults
        yield Block(in_order, book, layout, frozenset(faults))


def fingerprints(
    trades: Mapping[int, AnyTrade], indices: Mapping[str, Index], refused: dict[int, str]
) -> dict[int, int]:
    """Two trades with one fingerprint have the same flows in any market."""
    return {key: own for block in laid_out(trades, indices, refused) for key, own in block.fingerprints().items()}


def _row_hashes(table: Columns, left_out: tuple[str, ...]) -> _Hashes:
    hashes = np.zeros(len(table), dtype=np.uint64)
    for column in (getattr(table, field.name) for field in fields(table) if field.name not in left_out):
        hashes = _mixed(hashes, (column + 0.0).view(np.uint64))  # the sum makes floats of all, and 0.0 of -0.0
    return hashes


def _mixed(first: _Hashes, second: _Hashes) -> _Hashes:
    return pd.util.hash_array(pd.util.hash_array(first + np.uint64(1)) + second)
