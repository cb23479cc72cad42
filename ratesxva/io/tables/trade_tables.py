"""The checked trade tables, and how they add up to one book of legs."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratesxva.arrays import UNSET, Ints, Objects, ranges
from ratesxva.conventions.dates import Days
from ratesxva.io.tables import blotters
from ratesxva.io.tables.legs import LegRows
from ratesxva.io.tables.option_rows import OptionRows
from ratesxva.io.tables.short_rows import ShortRows
from ratesxva.io.tables.table import Table
from ratesxva.trades.book import Book, Exercises, Fees, Legs, ListedDates, Steps, Terms, When


@dataclass(frozen=True, kw_only=True)
class TradeTables:
    """Those of dated rows come with each row's trade, or with its place in `legs`."""

    table: Table
    trade_id: Objects
    netting_set: Objects
    currency: Objects
    break_day: Days
    short: ShortRows
    options: OptionRows
    start: When  # of the short rows
    fx_cells: pd.DataFrame  # of the rows in two currencies, whose legs are among `legs`
    legs: LegRows
    legs_source: str
    notionals: tuple[Ints, Steps]
    leg_steps: tuple[Ints, Steps]
    leg_dates: tuple[Ints, ListedDates]
    fees: tuple[Ints, Fees]
    exercises: tuple[Ints, Exercises]
    notes: list[str]

    def book(self) -> Book:
        legs, steps = self._legs_and_steps()
        used, terms_of_leg = np.unique(legs.terms, return_inverse=True)
        known_terms = [*self.short.leg_terms, *self.legs.leg_terms]
        first_exercise, exercise_count = _pointers(self.exercises[0], len(self.trade_id))
        rights = replace(self.options.rights, first_exercise=first_exercise, exercise_count=exercise_count)
        premium_trade, premiums = self.options.premiums()
        fee_trade = np.append(self.fees[0], premium_trade)
        book = Book(
            source=self.table.name,
            terms=self._terms(fee_trade),
            legs=replace(legs, terms=terms_of_leg),
            leg_terms=[each for place in used if (each := known_terms[place])],
            steps=steps,
            dates=self.leg_dates[1],
            fees=Fees.stacked([self.fees[1], premiums]).take(np.argsort(fee_trade, kind="stable")),
            rights=rights.take(rights.kind != UNSET),
            exercises=self.exercises[1],
            legs_source=self.legs_source,
            checksums=dict(self.table.reading.checksums),
            sets_are_counterparties=blotters.names_sets_by_counterparty(self.table),
        )
        uneven = self.short.has_uneven_legs()
        remark = "the overnight leg keeps its index's frequency. If it has the fixed leg's, give floating_frequency"
        return replace(book, notes=(*self.notes, *([f"{book.named(uneven)}: {remark}."] if uneven.any() else [])))

    @property
    def _short_rows(self) -> Ints:
        """Their legs come first in the book, two for each, and then those of legs.csv."""
        return np.flatnonzero(self.short.kind != "legs")

    def _terms(self, fee_trade: Ints) -> Terms:
        short, given, rows, size = self.short, self.legs, self._short_rows, len(self.trade_id)
        first_leg, leg_count = _pointers(given.trade, size)
        first_leg += 2 * len(rows)
        first_leg[rows], leg_count[rows] = 2 * np.arange(len(rows)), 2
        leg_count[(short.kind == "cap") | (short.kind == "floor")] = 1
        quoted_leg = first_leg + (short.kind == "basis")
        quoted_leg[given.trade[given.is_quoted]] = 2 * len(rows) + np.flatnonzero(given.is_quoted)
        index, last_first = short.index.copy(), np.flatnonzero(given.index != "")[::-1]
        index[given.trade[last_first]] = given.index[last_first]
        notional = np.maximum(np.nan_to_num(short.notional), given.largest_notionals(size))
        (first_fee, fee_count), has_right = _pointers(fee_trade, size), self.options.rights.kind != UNSET
        return Terms(
            row=self.table.rows,
            trade_id=self.trade_id,
            netting_set=self.netting_set,
            currency=self.currency,
            index=index,
            notional=notional,
            break_day=self.break_day,
            first_leg=first_leg,
            leg_count=leg_count,
            quoted_leg=quoted_leg,
            first_fee=first_fee,
            fee_count=fee_count,
            right=np.where(has_right, np.cumsum(has_right) - 1, UNSET),
        )

    def _legs_and_steps(self) -> tuple[Legs, Steps]:
        short, given, rows = self.short, self.legs, self._short_rows
        first_date, date_count = _pointers(self.leg_dates[0], len(given.trade))
        own = replace(
            given.legs, terms=given.legs.terms + len(short.leg_terms), first_date=first_date, date_count=date_count
        )
        legs = Legs.stacked([short.legs(rows, self.options.rights.position, self.start), own])
        return self._with_steps(legs, np.concatenate([rows.repeat(2), given.trade]), 2 * len(rows))

    def _with_steps(self, legs: Legs, trade: Ints, offset: int) -> tuple[Legs, Steps]:
        """A trade's legs share its notionals, unless one has steps of its own as well."""
        (owner, shared), (leg, own) = self.notionals, self.leg_steps
        first, count = (pointer[trade] for pointer in _pointers(owner, len(self.trade_id)))
        stepped = np.unique(leg + offset)
        place, row = ranges(first[stepped], count[stepped])
        leg, own = np.append(leg + offset, stepped[place]), Steps.stacked([own, shared.take(row)])
        order = np.lexsort((own.day, leg))
        own_first, own_count = _pointers(leg[order], len(legs))
        first[stepped], count[stepped] = len(shared) + own_first[stepped], own_count[stepped]
        return replace(legs, first_step=first * (count > 0), step_count=count), Steps.stacked([shared, own.take(order)])


def _pointers(owner: Ints, size: int) -> tuple[Ints, Ints]:
    """For sorted owners: each one's first row, and how many it has."""
    count = np.bincount(owner, minlength=size)
    return np.cumsum(count) - count, count
