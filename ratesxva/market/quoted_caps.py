"""The caps that flat vols are quoted for, and their caplets."""

from dataclasses import dataclass, replace

import numpy as np

from ratesxva.arrays import Columns, Floats, Ints, Objects, is_first, sum_by
from ratesxva.cashflows.legs import SwapTerms, swap_legs
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor, tenor_end
from ratesxva.curves.interpolation import TermStructure
from ratesxva.market.vols import VolModel
from ratesxva.models.vanilla import bachelier, black


@dataclass(frozen=True)
class Caplets(Columns):
    """Sorted by cap and date. Times are in years from today."""

    cap: Ints
    expiry: Floats  # where its vol is read
    variance_years: Floats
    accrual: Floats
    payment: Floats
    rate_start: Floats
    rate_end: Floats
    rate_accrual: Floats

    @classmethod
    def from_spot(cls, index: Index, today: int, months: Ints, period: Tenor) -> "Caplets":
        """Of caps of those lengths. On a term index the first period, which fixes today, is left out."""
        spot, zeros = np.full(len(months), index.spot(np.asarray(today))), np.zeros_like(months)
        end, follows_month_ends = tenor_end(spot, months, zeros, index.calendar, index.end_of_month)
        terms = SwapTerms.standard(index, spot, end, follows_month_ends)
        _, leg = swap_legs(index, replace(terms, floating_months=zeros + period.months, floating_days=zeros))
        if not index.is_overnight:
            leg = leg.take(~is_first(leg.owner))
        fixing, payment, start, stop = (
            (day - today) / DAYS_PER_YEAR for day in (leg.fixing, leg.payment, leg.rate_start, leg.rate_end)
        )
        # A compounded rate's variance runs off through its period.
        expiry, variance_years = (start, start + (stop - start) / 3) if index.is_overnight else (fixing, fixing)
        return cls(leg.owner, expiry, variance_years, leg.accrual, payment, start, stop, leg.rate_accrual)


@dataclass(frozen=True, eq=False)
class QuotedCaps:
    """One index's caps, sorted by length."""

    index: Index
    period: Tenor
    model: VolModel
    shift: float
    length: Floats  # in years
    strike: Floats  # NaN is at the money
    flat_vol: Floats
    labels: Objects  # as a surface's
    source: Objects  # each one's file and row
    caplets: Caplets

    def on(self, discounting: TermStructure, projection: TermStructure) -> "CapletValues":
        caplets, size = self.caplets, len(self.strike)
        log_growth = projection.log_discount(caplets.rate_start) - projection.log_discount(caplets.rate_end)
        forward = np.expm1(log_growth) / caplets.rate_accrual
        annuity = caplets.accrual * np.exp(discounting.log_discount(caplets.payment))
        at_the_money = sum_by(caplets.cap, annuity * forward, size) / sum_by(caplets.cap, annuity, size)
        strike = np.where(np.isnan(self.strike), at_the_money, self.strike)
        return CapletValues(caplets.cap, annuity, forward, strike[caplets.cap], np.sqrt(caplets.variance_years))

    def time_values(self, caplets: "CapletValues", vol: Floats) -> Floats:
        """What each caplet is worth beyond its payoff at the forward. So one deep in the money keeps its precision."""
        formula = bachelier if self.model is VolModel.NORMAL else black
        out_of_the_money = np.where(caplets.forward > caplets.strike, -1.0, 1.0)
        forward, strike = caplets.forward + self.shift, caplets.strike + self.shift
        return caplets.annuity * formula(forward, strike, vol * caplets.root_years, out_of_the_money)


@dataclass(frozen=True)
class CapletValues(Columns):
    """What the curves say of each caplet."""

    cap: Ints
    annuity: Floats  # the value of a rate of 1 over its period
    forward: Floats
    strike: Floats
    root_years: Floats  # its deviation over its vol
