"""Which currency each row of legs is in, and what that makes of its trade."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratesxva.arrays import UNSET, Bools, Ints, Objects
from ratesxva.conventions.indices import Index
from ratesxva.io.forms import names
from ratesxva.io.tables.table import Table


@dataclass(frozen=True)
class LegCurrencies:
    """By row. Empty text stands for none."""

    own: Objects
    of_trade: Objects  # that of the trade's first floating leg, or else of its first leg
    other: Objects  # in a trade with just two, the one that this leg is not in
    followed: Objects  # the trade's first index in this leg's currency

    @classmethod
    def read(cls, table: Table, index: Objects, trade: Ints, indices: Mapping[str, Index]) -> "LegCurrencies":
        stated = table.values("currency", names.currency)
        implied = np.array([indices[name].currency if name else "" for name in index], dtype=object)
        table.fault((stated != "") & (implied != "") & (stated != implied), "currency", "contradicts the index")
        own = np.where(implied == "", stated, implied)
        first = _first_in_group(implied, trade)
        first = np.where(first == "", _first_in_group(own, trade), first)
        table.fault((first == "") & table.sound, "currency", "is empty, and the trade has no index to give it")
        second = _first_in_group(np.where((own == first) | (trade == UNSET), "", own), trade)
        table.fault(
            (own == "") & (second != "") & table.sound, "currency", "is empty, and the trade's legs are in several"
        )
        own = np.where(own == "", first, own)
        has_third = _any_in_group((own != first) & (own != second), trade)
        codes, found = pd.factorize(own)
        followed = _first_in_group(index, pd.factorize(trade * len(found) + codes)[0])
        return cls(own, first, np.where(has_third, "", np.where(own == first, second, first)), followed)


def _first_in_group(texts: Objects, group: Ints) -> Objects:
    """For each row, its group's first text that is not empty."""
    first = np.full(group.max(initial=0) + 2, "", dtype=object)
    rows = np.flatnonzero(texts != "")[::-1]
    first[group[rows]] = texts[rows]
    return first[group]


def _any_in_group(marks: Bools, group: Ints) -> Bools:
    return np.bincount(group + 1, marks)[group + 1] > 0
