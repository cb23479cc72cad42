"""A book of checked trades, held as columns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ratesxva.arrays import Bools, Columns, Floats, Ints, Objects
from ratesxva.conventions.dates import Days
from ratesxva.errors import listed, located

UNSET = -1  # in a column of whole numbers: a tenor in place of a date, or a term left to the index


@dataclass(frozen=True)
class Terms(Columns):
    row: Ints
    trade_id: Objects
    netting_set: Objects  # empty text for none
    index: Objects
    is_fra: Bools
    sign: Floats  # 1 pays fixed
    notional: Floats
    fixed_rate: Floats  # NaN for par
    spread: Floats
    start: Days
    start_months: Ints
    start_days: Ints
    end: Days
    end_months: Ints
    end_days: Ints
    fixed_months: Ints
    fixed_days: Ints
    floating_months: Ints
    floating_days: Ints
    fixed_day_count: Objects
    end_of_month: Ints
    payment_lag: Ints
    lookback: Ints
    lockout: Ints
    observation_shift: Bools


@dataclass(frozen=True)
class Book:
    source: str
    terms: Terms
    notionals: Mapping[str, tuple[Days, Floats]]  # by trade id, sorted by day
    notes: tuple[str, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    sets_are_counterparties: bool = False  # the table named no netting sets of its own

    def __len__(self) -> int:
        return len(self.terms)

    def take(self, rows: Ints | Bools | slice) -> "Book":
        return replace(self, terms=self.terms.take(rows))

    def named(self, rows: Ints | Bools) -> str:
        """`trades.csv, rows 2 and 7 (A and B)`."""
        return f"{located(self.source, self.terms.row[rows], most=6)} ({listed(self.terms.trade_id[rows], most=6)})"


def groups(keys: Objects) -> dict[str, Ints]:
    """The positions of each distinct key, in order of first appearance."""
    import pandas as pd

    codes, names = pd.factorize(keys)
    order = np.argsort(codes, kind="stable")
    return dict(zip(names, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=False))


def unknown_sets(book: Book, known: Collection[str]) -> list[str]:
    """One fault for all the trades whose netting sets are not among `known`."""
    unknown = {name: rows for name, rows in groups(book.terms.netting_set).items() if name and name not in known}
    if not unknown:
        return []
    where, column = (
        book.named(np.concatenate(list(unknown.values()))),
        "counterparty" if book.sets_are_counterparties else "netting_set",
    )
    return [
        f"{where}, column {column}: {listed(unknown, most=6)} "
        f"{'is' if len(unknown) == 1 else 'are'} not in netting_sets.csv."
    ]
