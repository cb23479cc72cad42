"""Many imported trades laid out at once, as a case would read them. One that is faulty does not stop the others."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import Ints
from ratesxva.conventions.indices import Index
from ratesxva.errors import InputError
from ratesxva.io.exchange.hashes import trade_hashes
from ratesxva.io.forms.reading import Reading
from ratesxva.io.tables.trades import read_book
from ratesxva.trades.book import Book
from ratesxva.trades.layout import Findings, Layout
from ratesxva.trades.terms import AnyTrade

_BLOCK = 2000  # trades, which bounds the memory of a layout and the cost of reading again after a fault


@dataclass(frozen=True)
class Block:
    """`keys` has the caller's key for each trade of the book."""

    keys: Ints
    book: Book
    layout: Layout
    faulty: frozenset[int]

    def fingerprints(self, indices: Mapping[str, Index]) -> dict[int, int]:
        totals = trade_hashes(self.book, self.layout, indices).tolist()
        return {key: total for key, total in zip(self.keys.tolist(), totals, strict=True) if key not in self.faulty}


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
    return {
        key: own for block in laid_out(trades, indices, refused) for key, own in block.fingerprints(indices).items()
    }
