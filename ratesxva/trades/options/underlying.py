"""What a block's rights of exercise bring, priced from their holders' side."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratesxva.arrays import Bools, Floats, Ints, is_first, ratio, sum_by
from ratesxva.conventions.indices import Index
from ratesxva.trades.book import RightKind, Rights, Settlement
from ratesxva.trades.flows import FlowsOnCurves
from ratesxva.trades.options.exercises import Stages
from ratesxva.trades.periods import PeriodKind

_LONGEST_PERIOD = 385  # days from its start to its payment
_MOST_MISMATCH = 0.03  # between the two legs' annuities


@dataclass(frozen=True)
class Underlyings:
    """Arrays are by trade unless they say otherwise. Days count from today."""

    on: FlowsOnCurves
    index: Index
    rights: Rights
    stages: Stages
    stage: Ints  # by period

    def with_rates_moved(self, move: Floats) -> "Underlyings":
        return replace(self, on=self.on.with_rates_moved(move))

    @cached_property
    def stage_count(self) -> Ints:
        return np.bincount(self.stages.trade, minlength=len(self.rights))

    @cached_property
    def first_stage(self) -> Ints:
        """Of a trade that has any."""
        return np.minimum(np.cumsum(self.stage_count) - self.stage_count, len(self.stages) - 1)

    @cached_property
    def is_quoted(self) -> Bools:
        """Whether it is a European on a swap like those that swaptions are quoted on. Any other needs a model."""
        periods, resets = self.on.flows.periods, self.on.flows.resets
        is_fixed, is_floating = periods.kind == PeriodKind.FIXED, periods.kind == PeriodKind.FLOATING
        gearing = sum_by(resets.period, resets.weight, len(periods))
        is_odd = (periods.payment - periods.start > _LONGEST_PERIOD) | (is_fixed != periods.is_quoted)
        is_odd |= is_floating & (np.abs(gearing - 1) > 1e-9)
        is_odd[self.on.flows.optionlets.period] = True
        size = periods.notional * (periods.end - periods.start) * self.on.priced.discount
        fixed, floating = self.total(size * is_fixed), self.total(size * is_floating)
        is_matched = (np.abs(fixed + floating) < _MOST_MISMATCH * np.abs(fixed)) & np.isclose(
            np.abs(floating), self.total(np.abs(size) * is_floating)
        )
        return (self.stage_count == 1) & is_matched & (self.total(is_odd) == 0)

    @cached_property
    def sides(self) -> tuple[Ints, Floats]:
        """Each option's trade, and 1 if it brings the flows or -1 for their opposite, as half a straddle does."""
        trade = np.flatnonzero(self.stage_count)
        straddles = trade[self.rights.kind[trade] == RightKind.STRADDLE]
        return np.concatenate([trade, straddles]), np.repeat([1.0, -1.0], [len(trade), len(straddles)])

    @cached_property
    def forward(self) -> Floats:
        """Of the floating leg without its spread, over the annuity."""
        return ratio(self.total(self.floating_value), self.on.priced.annuity, np.nan)

    @cached_property
    def payer_sign(self) -> Floats:
        return -np.sign(self.on.priced.npv_by_rate)

    @cached_property
    def floating_value(self) -> Floats:
        """By period, of its index rate alone, to the payer of the fixed rate."""
        priced = self.on.priced
        return (
            priced.interest.by_index_rate
            * priced.discount
            * priced.index_rate
            * self.payer_sign[priced.flows.periods.owner]
        )

    @cached_property
    def tenor(self) -> Floats:
        """The length in whole months, scaled by the mean life against that of a level notional."""
        periods = self.on.flows.periods
        first, last = self.stages.start[self.first_stage], np.zeros(len(self.rights), dtype=np.int64)
        np.maximum.at(last, periods.owner, periods.end * periods.is_quoted)
        days, middle = (periods.end - periods.start) * periods.is_quoted, (periods.start + periods.end) / 2
        level, actual = (
            ratio(self.total(weight * middle), self.total(weight)) - first
            for weight in (days, days * np.abs(periods.notional))
        )
        return np.round(12 * (last - first) / 365.25) / 12 * ratio(actual, level, 1.0)

    def cash_annuity(self, forward: Floats) -> Floats:
        """Today's value of the fixed leg's annuity, discounted to its start at the swap's own rate."""
        periods = self.on.flows.periods
        rows = np.flatnonzero(periods.is_quoted & (self.rights.settlement == Settlement.PAR_YIELD)[periods.owner])
        owner, accrual, size = periods.owner[rows], periods.accrual[rows], len(self.rights)
        years = np.cumsum(accrual)
        years -= (years - accrual)[is_first(owner)][np.cumsum(is_first(owner)) - 1]
        longest = np.zeros(size)
        np.maximum.at(longest, owner, accrual)
        frequency = np.maximum(np.round(1 / longest[owner]), 1)
        amounts = np.abs(periods.notional[rows]) * accrual * (1 + forward[owner] / frequency) ** (-frequency * years)
        return sum_by(owner, amounts, size) * self.on.discounting.unit_values(self.stages.start[self.first_stage])

    def total(self, by_period: Floats | Bools) -> Floats:
        return sum_by(self.on.flows.periods.owner, by_period.astype(np.float64), len(self.rights))
