"""A trade's remaining flows at any time, reduced to the underlying of one option."""

from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import Columns, Floats, Ints, is_last, ratio, sum_by, tail_sums
from ratesxva.trades.flows import PricedFlows

TRADE_STRIDE = 1 << 18  # `trade * TRADE_STRIDE + day` sorts by trade and then by day


@dataclass(frozen=True)
class Underlyings(Columns):
    """Today's values of the flows paid after some time. `live` parts are those whose rate is not yet known."""

    trade: Ints
    floating_leg: Floats
    annuity: Floats
    live_floating_leg: Floats
    live_annuity: Floats
    variance_years: Floats  # the live rate's variance over its squared vol
    expiry: Floats  # with `tenor`, where to read the vol
    tenor: Floats


class RemainingFlows:
    """Each floating coupon carries a share of the fixed annuity, and that share adds variance until it fixes.

    A term coupon stops at its period's start, as in a swaption exercised then, and an FRA at its fixing.
    An overnight coupon's share runs off evenly over its period.
    """

    def __init__(self, priced: PricedFlows) -> None:
        self.priced, self.flows = priced, priced.flows
        floating, owner = self.flows.floating, self.flows.floating.owner
        self.last_day = np.zeros(self.flows.size, dtype=np.int64)
        self.last_day[owner[is_last(owner)]] = floating.payment[is_last(owner)]
        self._annuity = tail_sums(self.flows.fixed.owner, priced.fixed_annuity)
        self._opens = np.maximum(floating.fixing if self.flows.is_fra else floating.start, 0)
        self._length = np.maximum(floating.end - self._opens, 0).astype(float)
        # On a unit notional, since the floating leg's may change inside a fixed period.
        self._unit = self.flows.fixed.accrual * priced.discount[self.flows.fixed.payment]
        self._unit_annuity, share = tail_sums(self.flows.fixed.owner, self._unit), priced.fixed_annuity
        if not self.flows.is_fra:
            share = floating.notional * (self._unaccrued(self._opens) - self._unaccrued(floating.end))
        self.share = np.where(floating.rate_start < floating.rate_end, share, 0.0)
        self._live_annuity = tail_sums(owner, self.share)
        self._later = np.where(is_last(owner), 0.0, np.roll(self._live_annuity, -1))
        self._floating_leg = tail_sums(owner, priced.floating_value)
        live_rate = priced.rate - floating.known_interest / floating.rate_accrual
        self._live_floating_leg = tail_sums(owner, priced.floating_annuity * live_rate)
        self._period_variances = tail_sums(owner, self._variance_into(np.arange(len(owner)), self._length))
        self._tenor = self._tenors()

    def first_unpaid(self, trade: Ints, day: Ints) -> tuple[Ints, Ints]:
        """The first fixed and floating coupons paid after `day`, which is before the trade's last payment."""
        fixed, floating = (
            np.searchsorted(leg.owner * TRADE_STRIDE + leg.payment, trade * TRADE_STRIDE + day, side="right")
            for leg in (self.flows.fixed, self.flows.floating)
        )
        return fixed, floating

    def at(self, trade: Ints, days: Floats) -> Underlyings:
        """`days` may be fractional."""
        whole, year = days.astype(np.int64), self.flows.days_per_year
        fixed, first = self.first_unpaid(trade, whole)
        opened = self.flows.floating.owner * TRADE_STRIDE + self._opens
        running = np.maximum(np.searchsorted(opened, trade * TRADE_STRIDE + whole, side="right") - 1, first)
        elapsed = np.maximum(days - self._opens[running], 0)
        live = self._live_annuity[first]
        variance = (
            live**2 * np.minimum(days, self._opens[first])
            + (self._period_variances[first] - self._period_variances[running])
            + self._variance_into(running, elapsed)
        )
        return Underlyings(
            trade=trade,
            floating_leg=self._floating_leg[first],
            annuity=self._annuity[fixed],
            live_floating_leg=self._live_floating_leg[first],
            live_annuity=live,
            variance_years=ratio(np.maximum(variance, 0), live**2) / year,
            expiry=(self._opens[first] if self.flows.is_fra else days) / year,
            tenor=self._tenor[running] - (0 if self.flows.is_fra else elapsed / year),
        )

    def pull_back(
        self,
        trade: Ints,
        days: Floats,
        floating_leg: Floats,
        annuity: Floats,
        live_floating_leg: Floats,
        live_annuity: Floats,
    ) -> tuple[Floats, Floats, Floats]:
        """The reverse of `at`, with the variance times held: from derivatives by its four values, to those by the log
        discount factor of each fixed and each floating coupon, and by each floating coupon's log growth."""
        priced, fixed, floating = self.priced, self.flows.fixed, self.flows.floating
        first_fixed, first = self.first_unpaid(trade, days.astype(np.int64))

        def spread_out(owner: Ints, firsts: Ints, by_tail: Floats) -> Floats:
            """The transpose of reading tail sums at `firsts`."""
            return tail_sums(owner.max(initial=0) - owner[::-1], sum_by(firsts, by_tail, len(owner))[::-1])[::-1]

        by_value, by_live, by_share = (
            spread_out(floating.owner, first, by) for by in (floating_leg, live_floating_leg, live_annuity)
        )
        by_share = by_share * (floating.rate_start < floating.rate_end)
        by_annuity, by_unit = spread_out(fixed.owner, first_fixed, annuity), np.zeros(len(fixed))
        if self.flows.is_fra:
            by_annuity = by_annuity + by_share
        else:
            by_share = by_share * floating.notional
            for day, sign in ((self._opens, 1), (floating.end, -1)):
                place, accrued = self._accrued(day)
                by_unit += sign * (
                    spread_out(fixed.owner, place, by_share) - sum_by(place, by_share * accrued, len(fixed))
                )
        live_rate = priced.rate - floating.known_interest / floating.rate_accrual
        by_fixed = by_annuity * priced.fixed_annuity + by_unit * self._unit
        by_floating = by_value * priced.floating_value + by_live * priced.floating_annuity * live_rate
        by_growth = (by_value + by_live) * priced.floating_annuity * priced.rate_by_log_growth
        return by_fixed, by_floating, by_growth - (by_fixed + by_floating if self.flows.is_fra else 0)

    def _unaccrued(self, day: Ints) -> Floats:
        """For each floating coupon, its trade's unit annuity that accrues after `day`."""
        place, accrued = self._accrued(day)
        return self._unit_annuity[place] - self._unit[place] * accrued

    def _accrued(self, day: Ints) -> tuple[Ints, Floats]:
        """For each floating coupon, its trade's fixed coupon that runs on `day`, and the share of it accrued by
        then."""
        fixed, owner = self.flows.fixed, self.flows.floating.owner
        place = np.searchsorted(fixed.owner * TRADE_STRIDE + fixed.end, owner * TRADE_STRIDE + day, side="left")
        place = np.minimum(place, np.searchsorted(fixed.owner, owner, side="right") - 1)
        left = self.flows.fixed_years(owner, np.clip(day, fixed.start[place], fixed.end[place]), fixed.end[place])
        return place, 1 - ratio(left, fixed.accrual[place])

    def _variance_into(self, coupon: Ints, elapsed: Floats) -> Floats:
        """The squared live annuity, integrated over the first `elapsed` days of a coupon's period."""
        length, later = self._length[coupon], self._later[coupon]
        elapsed = np.minimum(elapsed, length)
        if not self.flows.is_overnight:
            return later**2 * elapsed
        own, part = self.share[coupon], ratio(elapsed, length)
        return elapsed * (later**2 + later * own * (2 - part) + own**2 * (1 - part + part**2 / 3))

    def _tenors(self) -> Floats:
        """From each period's start: the remaining length in whole months, scaled for an uneven notional."""
        floating, owner = self.flows.floating, self.flows.floating.owner
        opens = np.maximum(floating.start, 0)
        end = floating.end[np.searchsorted(owner, owner, side="right") - 1]
        tenor = np.round(12 * (end - opens) / (self.flows.days_per_year * 365.25 / 365)) / 12
        if (is_last(owner) | (floating.notional == np.roll(floating.notional, -1))).all():
            return tenor

        def mean_life(weight: Floats) -> Floats:
            return ratio(tail_sums(owner, weight * (opens + floating.end) / 2), tail_sums(owner, weight)) - opens

        return tenor * ratio(mean_life(self._length * floating.notional), mean_life(self._length), 1.0)
