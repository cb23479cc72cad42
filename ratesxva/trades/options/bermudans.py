"""Bermudans, and Europeans on uneven swaps: one factor, bootstrapped to each one's own co-terminal swaptions."""

from dataclasses import dataclass, replace
from functools import cached_property

import autograd.numpy as anp
import numpy as np
from autograd import grad

from ratesxva.arrays import Floats, Ints
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.market.market import Market
from ratesxva.market.vols import OptionKind
from ratesxva.models.exercise.bermudan import Bermudan
from ratesxva.models.exercise.europeans import caplet_hinges
from ratesxva.models.exercise.state import State
from ratesxva.models.exercise.traced import Traced, cdf, plain, totals
from ratesxva.models.mean_reversion import decay_integral
from ratesxva.trades.claims import Claims
from ratesxva.trades.delta import CurveRisk
from ratesxva.trades.discounting import Discounting
from ratesxva.trades.flows import FlowsOnCurves
from ratesxva.trades.forward_swaps import forward_swaps
from ratesxva.trades.options.caplets import PricedCaplets
from ratesxva.trades.options.model_inputs import ClaimBonds, RightInputs, model_caplets
from ratesxva.trades.options.underlying import Underlyings
from ratesxva.trades.options.vanillas import NoPrice, Vanillas

MEAN_REVERSION = 0.03
_FITTING_STEPS = 4
_EXERCISE_WIDTH = 0.01  # which costs about 0.005% of the value
_SHORTEST_SWAP = 28  # days
_NOTED_MISS = 0.03  # of a co-terminal swaption's vol


@dataclass(frozen=True)
class CoTerminals:
    """At-the-money payers on standard swaps, one from each exercise to the underlying's end."""

    on: FlowsOnCurves  # at a fixed rate of 1
    days: Ints
    vanillas: Vanillas

    @classmethod
    def of(cls, swaps: Underlyings, trade: int, days: Ints, market: Market, notes: list[str]) -> "CoTerminals":
        periods, index, today = swaps.on.flows.periods, swaps.index, market.today
        days = np.maximum(days, 1)
        start = index.spot(today + days)
        end = np.maximum(
            today + periods.end[(periods.owner == trade) & (periods.start < periods.end)].max(), start + _SHORTEST_SWAP
        )
        priced = forward_swaps(market, index, start, end)
        market.require("vols")
        surface, _, fallbacks = market.surface(index, OptionKind.SWAPTION)
        notes += fallbacks
        forward, years, tenor = priced.move_to(0.0), days / DAYS_PER_YEAR, np.round(12 * (end - start) / 365.25) / 12
        on = FlowsOnCurves(
            priced.with_rates_moved(np.ones(len(days))),
            Discounting.of(market, index.currency),
            (market.curve(index.name),),
        )
        return cls(on, days, Vanillas(surface, years, tenor, years, forward, forward, np.ones(len(days))))

    @cached_property
    def bonds(self) -> ClaimBonds:
        return ClaimBonds(Claims.of(self.on.priced))

    def variances(self, claim_values: Traced, unit_values: Traced) -> Traced:
        """Of the factor on each day, at which the model gives that swaption its value per unit of annuity."""
        every, size, vanillas = np.arange(len(self.bonds.claim)), len(self.days), self.vanillas
        bonds = self.bonds.bonds(every, self.bonds.claims.owner[self.bonds.claim], claim_values)
        is_fixed, owner = bonds.annuity > 0, bonds.owner
        annuity = -totals(bonds.value * is_fixed, owner, size)
        forward = totals(bonds.value * ~is_fixed, owner, size) / annuity
        value = bonds.value * (~is_fixed + is_fixed * forward[owner])
        wanted = annuity * (unit_values + (forward - vanillas.forward) * (vanillas.by_forward + vanillas.by_strike))
        duration = decay_integral(MEAN_REVERSION, (bonds.maturity - self.days[owner]) / DAYS_PER_YEAR)
        duration = (
            duration - (totals(bonds.annuity * duration, owner, size) / totals(bonds.annuity, owner, size))[owner]
        )
        deviation = np.full(size, 1e-3)
        for _ in range(_FITTING_STEPS):  # the value is nearly proportional to the deviation
            deviation = 1e-9 + deviation * wanted / totals(value * cdf(-duration * deviation[owner]), owner, size)
        return deviation**2


def bootstrapped(days: Ints, variances: Traced) -> tuple[State, Floats]:
    """The model with those variances on those days, and the share by which it exceeds each: none can fall faster than
    mean reversion makes it."""
    years = np.diff(days, prepend=0) / DAYS_PER_YEAR
    shocks, reached, excess = [], 0.0, []
    for wanted, span in zip(variances, years, strict=True):
        left = reached * np.exp(-2 * MEAN_REVERSION * span)
        reached = anp.maximum(wanted, left)
        shocks.append((reached - left) / max(float(decay_integral(2 * MEAN_REVERSION, span)), 1e-9))
        excess.append(np.sqrt(plain(reached) / plain(wanted)) - 1)
    return State(
        np.array([MEAN_REVERSION]), np.append(0, days[:-1]), anp.reshape(anp.stack(shocks), (-1, 1, 1))
    ), np.array(excess)


@dataclass(frozen=True)
class PricedBermudans:
    """Each array has an entry for each option. Values are to the holder."""

    underlyings: Underlyings
    caplets: PricedCaplets  # in the underlyings
    trade: Ints
    side: Floats
    market: Market
    notes: list[str]

    @cached_property
    def value(self) -> Floats:
        return np.array([self._value(self._inputs(option), option) for option in range(len(self.trade))])

    @cached_property
    def is_misfitted(self) -> np.ndarray:
        """Where the vols fall too fast from one exercise to the next for one factor to match them."""
        fits = (
            bootstrapped(own.days, own.variances(own.bonds.claims.value, own.vanillas.value))
            for own in self.co_terminals
        )
        return np.array([excess.max() > _NOTED_MISS for _, excess in fits], dtype=bool)

    @cached_property
    def co_terminals(self) -> list[CoTerminals]:
        pairs = zip(self.trade.tolist(), self._rights, strict=True)
        return [CoTerminals.of(self.underlyings, trade, right.days, self.market, self.notes) for trade, right in pairs]

    def add_risk(self, risk: CurveRisk, result: Ints, by_value: Floats) -> None:
        """`result` is by trade."""
        by_claim, by_caplet = np.zeros(len(self._bonds.claims.value)), np.zeros((3, len(self.caplets.terms)))
        for option, (own, slopes) in enumerate(zip(self.co_terminals, self._slopes, strict=True)):
            by_own_claim, by_own_caplet, by_swap_claim, by_swaption = (by_value[option] * slope for slope in slopes)
            by_claim += by_own_claim
            by_caplet[:, self._rights[option].caplet_rows] += by_own_caplet
            results = np.full(len(own.days), result[self.trade[option]])
            risk.add_flows(own.on, results, *own.bonds.claims.by_curves(by_swap_claim))
            own.vanillas.add_vega(risk, results, by_swaption)
        risk.add_flows(self.underlyings.on, result, *self._bonds.claims.by_curves(by_claim))
        if by_caplet.any():
            self.caplets.add_risk(risk, result, by_caplet[0])
            self.caplets.add_linear_risk(risk, result, *by_caplet[1:])

    @cached_property
    def _bonds(self) -> ClaimBonds:
        return ClaimBonds(Claims.of(self.underlyings.on.priced))

    @cached_property
    def _rights(self) -> list[RightInputs]:
        pairs = zip(self.trade.tolist(), self.side.tolist(), strict=True)
        return [RightInputs.of(self.underlyings, self._bonds, trade, side) for trade, side in pairs]

    @cached_property
    def _slopes(self) -> list[tuple[Floats, ...]]:
        return [grad(self._value)(self._inputs(option), option) for option in range(len(self.trade))]

    def _inputs(self, option: int) -> tuple[Floats, ...]:
        own, caplets = self.co_terminals[option], model_caplets(self.caplets)
        by_caplet = np.array([self.caplets.value, caplets.gain, caplets.growth])[:, self._rights[option].caplet_rows]
        try:
            return self._bonds.claims.value, by_caplet, own.bonds.claims.value, own.vanillas.value
        except NoPrice as error:
            raise NoPrice(str(error), self.trade[[option]]) from None

    def _value(self, inputs: tuple[Traced, ...], option: int) -> Traced:
        claim_values, (caplet_value, gain, growth), swap_claims, swaption_values = inputs
        right, own = self._rights[option], self.co_terminals[option]
        state, _ = bootstrapped(own.days, own.variances(swap_claims, swaption_values))
        caplets = replace(model_caplets(self.caplets).take(right.caplet_rows), gain=gain, growth=growth)
        underlying = right.underlying(self._bonds, claim_values, caplet_hinges(caplets, state, caplet_value))
        return Bermudan.fitted(underlying, state, _EXERCISE_WIDTH, is_convex=False).value
