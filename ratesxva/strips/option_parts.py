"""Options whose value keeps one sign for life, as parts that are each paid on one day."""

from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import UNSET, Bools, Columns, Floats, Ints
from ratesxva.market.vols import VolModel
from ratesxva.models.vanilla import bachelier, black
from ratesxva.trades.blocks import Block
from ratesxva.trades.book import Settlement
from ratesxva.trades.options.caplets import PricedCaplets
from ratesxva.trades.options.europeans import PricedEuropeans
from ratesxva.trades.options.values import BlockOptions
from ratesxva.trades.options.vanillas import Vanillas


def keeps_its_sign(block: Block) -> Bools:
    """Whether all that is left of each trade is caplets or cash Europeans, and they are all bought or all sold."""
    assert block.options
    periods, caplets, size = block.flows.periods, block.options.caplets, len(block.book)
    has_flows = np.bincount(periods.owner[periods.notional != 0], minlength=size) > 0
    bought, sold = (np.bincount(caplets.owner[caplets.position == side], minlength=size) > 0 for side in (1, -1))
    keeps = ~has_flows & ~(bought & sold) & (block.book.terms.break_day == UNSET)
    if swaps := block.underlyings:
        is_cash = swaps.is_quoted & (swaps.rights.settlement != Settlement.PHYSICAL) & ~bought & ~sold
        keeps &= is_cash | (swaps.stage_count == 0)
    return keeps


@dataclass(frozen=True)
class OptionParts(Columns):
    """Caplets, then swaptions. Days count from today."""

    trade: Ints
    position: Floats  # 1 if the bank holds it
    payment: Ints
    annuity: Floats
    value: Floats  # to its holder
    sign: Floats  # 1 for a call
    forward: Floats
    strike: Floats
    vol: Floats  # 0 once its rate has fixed
    shift: Floats  # NaN for a normal vol
    years: Floats  # of variance
    run_off_start: Ints  # an overnight rate's variance runs off between these days; for any other they are its expiry
    run_off_end: Ints

    @classmethod
    def of(cls, options: BlockOptions) -> "OptionParts":
        swaptions = [cls._of_swaptions(options.europeans)] if options.europeans else []
        return cls.stacked([cls._of_caplets(options.caplets), *swaptions])

    @classmethod
    def _of_caplets(cls, caplets: PricedCaplets) -> "OptionParts":
        resets, terms = caplets.resets, caplets.terms
        vol, shift = np.zeros(len(terms)), np.full(len(terms), np.nan)
        for own, vanillas in caplets.quoted:
            vol[own], shift[own] = vanillas.vol, _shift(vanillas)
        return cls(
            trade=caplets.owner,
            position=caplets.position,
            payment=caplets.on.flows.periods.payment[terms.period],
            annuity=caplets.annuity,
            value=caplets.value,
            sign=terms.sign,
            forward=caplets.forward,
            strike=terms.strike,
            vol=vol,
            shift=shift,
            years=caplets.variance_years,
            run_off_start=np.where(resets.is_overnight, resets.rate_start * resets.is_live, caplets.expiry),
            run_off_end=np.where(resets.is_overnight, resets.rate_end * resets.is_live, caplets.expiry),
        )

    @classmethod
    def _of_swaptions(cls, europeans: PricedEuropeans) -> "OptionParts":
        swaps, vanillas = europeans.underlyings, europeans.vanillas
        stage = swaps.stages.take(swaps.first_stage[europeans.trade])
        return cls(
            trade=europeans.trade,
            position=swaps.rights.position[europeans.trade],
            payment=stage.start,
            annuity=europeans.annuity,
            value=europeans.value,
            sign=vanillas.sign,
            forward=vanillas.forward,
            strike=vanillas.strike,
            vol=vanillas.vol,
            shift=_shift(vanillas),
            years=vanillas.years,
            run_off_start=stage.day,
            run_off_end=stage.day,
        )

    def variance_years_by(self, days: Floats, days_per_year: int) -> Floats:
        """How much of `years` has passed on those days."""
        start, end = self.run_off_start, self.run_off_end
        still_to_run = ((end - np.clip(days, start, end)) / np.maximum(end - start, 1)) ** 3
        run_off = (self.years - start / days_per_year) * (1 - still_to_run) * (days > start)
        return np.clip(np.minimum(days, start) / days_per_year + run_off, 0, self.years)

    def unit_value_at(self, passed_years: Floats, deviations: Floats) -> Floats:
        """For a unit of annuity, once that much variance has passed and the rate is that many deviations up."""
        passed, left = self.vol * np.sqrt(passed_years), self.vol * np.sqrt(self.years - passed_years)
        value = bachelier(self.forward + deviations * passed, self.strike, left, self.sign)
        if (is_black := ~np.isnan(self.shift)).any():
            own, passed = self.take(is_black), passed[is_black]
            forward = (own.forward + own.shift) * np.exp(deviations[is_black] * passed - passed**2 / 2)
            value[is_black] = black(forward, own.strike + own.shift, left[is_black], own.sign)
        return value


def _shift(vanillas: Vanillas) -> Floats:
    if vanillas.surface.model is VolModel.NORMAL:
        return np.full(len(vanillas.forward), np.nan)
    return vanillas.surface.shift_at(vanillas.nodes)
