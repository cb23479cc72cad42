"""Builds a pair's curve on top of the discount curves of its two currencies."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.conventions.dates import DAYS_PER_YEAR, LAST_DATE, LAST_DAY, Days, to_date
from ratesxva.conventions.pairs import USD, Pair
from ratesxva.conventions.standard_indices import discount_index
from ratesxva.curves.calibrated import Calibration
from ratesxva.curves.curve import Curve
from ratesxva.curves.instruments import Kind
from ratesxva.curves.interpolation import Interpolation
from ratesxva.curves.pair_quotes import DOLLAR, LOCAL, PairSystem, Spans
from ratesxva.curves.quotes import Quotes
from ratesxva.curves.solver import solve
from ratesxva.errors import CalibrationError, InputError, located, raise_any, require


@dataclass(frozen=True)
class PairCalibration(Calibration):
    """Its `quotes` are the points and the basis swaps, which have a pillar each."""

    spot: Quotes
    by_curve: Mapping[str, Floats]  # the quotes by the parameters of each curve beneath, if the Jacobian is kept

    @property
    def by_log_spot(self) -> Floats:
        return self.model_rate * self.quotes.is_kind(Kind.FX_POINTS)

    @property
    def all_quotes(self) -> Quotes:
        return Quotes.stacked([self.spot, self.quotes])


def calibrate_pair(
    quotes: Quotes, curves: Iterable[Curve], interpolation: Interpolation, *, keep_jacobian: bool
) -> PairCalibration:
    """`quotes` are of one pair and date, and `curves` are those of that date."""
    pair, today, curves = quotes.instruments[quotes.code[0]].index, int(quotes.today[0]), list(curves)
    assert isinstance(pair, Pair)
    where, is_spot = f"{located(quotes.source, quotes.row, most=3)} ({to_date(today)})", quotes.is_kind(Kind.FX)
    spot, quotes = quotes.take(is_spot), quotes.take(~is_spot)
    require(len(spot), f"{where}: {pair.name} needs its spot rate. Add a row with the instrument fx and tenor spot.")
    if len(spot) > 1:
        raise InputError(f"{spot.named(range(len(spot)))} are the same rate. Keep one.")
    require(
        len(quotes),
        f"{where}: {pair.name} needs fx_points or xccy_basis quotes too. For no basis, give one xccy_basis of 0.",
    )
    dollar, local = (_discounting(curves, each, f"{where}: {pair.name}") for each in (USD, pair.currency))
    quotes, pillars = _in_order(pair, quotes)
    times, rate = (pillars - today) / DAYS_PER_YEAR, float(spot.quote[0])
    guess = local.structure.log_discount(times)

    def attempt(count: int) -> tuple[Curve, PairSystem, tuple[Floats, Floats] | None]:
        curve = Curve(pair, today, pillars[:count], np.exp(guess[:count]), interpolation, fx_spot=rate)
        system = PairSystem(quotes.take(slice(count)), rate, curve.structure, dollar, local)
        return curve, system, solve(system, quotes.rate[:count], guess[:count])

    curve, system, solution = attempt(len(quotes))
    if solution is None:
        culprit = next(place for place in range(len(quotes)) if attempt(place + 1)[2] is None)
        raise CalibrationError(
            f"{quotes.named([culprit])} at {quotes.quote[culprit]:g} cannot be repriced together with the shorter "
            f"quotes of {to_date(today)}: the solve failed. Check this quote, and the spot rate in row {spot.row[0]}."
        )
    nodes, model_rate = solution
    curve, jacobian, by_curve = replace(curve, discount_factors=np.exp(nodes)), None, {}
    if keep_jacobian:
        system.evaluate(nodes)
        jacobian = system.jacobian()
        by_curve = {dollar.index.name: system.jacobian(DOLLAR), local.index.name: system.jacobian(LOCAL)}
    return PairCalibration([curve], quotes, model_rate, quotes.take(slice(0)), jacobian, spot, by_curve)


def _discounting(curves: list[Curve], currency: str, who: str) -> Curve:
    own = {each.index: each for each in curves if each.index.currency == currency and not each.is_of_pair}
    require(own, f"{who} needs a {currency} discount curve. Add {currency} OIS quotes for that date.")
    return own[discount_index(own)]


def _in_order(pair: Pair, quotes: Quotes) -> tuple[Quotes, Days]:
    """By pillar, with the pillars."""
    spans = Spans.of(pair, quotes)
    late = np.flatnonzero(spans.pillar > LAST_DAY).tolist()
    raise_any(f"{quotes.named([place])} ends after {LAST_DATE}." for place in late)
    # A basis swap's pillar is two days after its end, too close to that of points with the same end.
    for days in (pair.calendar.adjust(spans.end), spans.pillar):
        distinct, counts = np.unique(days, return_counts=True)
        raise_any(
            f"{quotes.named(np.flatnonzero(days == day))} end on the same day, {to_date(day)}. Keep one."
            for day in distinct[counts > 1]
        )
    return quotes.take(np.argsort(spans.pillar)), np.sort(spans.pillar)
