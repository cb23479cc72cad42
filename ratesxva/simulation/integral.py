"""The integrator's weights applied along simulated paths, a few dates at a time so that memory stays flat."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from ratesxva.adjustments.integrator import EXPECTATION_OF, Costs, with_total
from ratesxva.adjustments.profile import Cells, Profile
from ratesxva.arrays import Floats, runs
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.curves.interpolation import TermStructure
from ratesxva.simulation.csa.collateral import CollateralAccount, Margined
from ratesxva.simulation.model.paths import Paths
from ratesxva.simulation.model.shocks import SCRAMBLES, SEGMENT
from ratesxva.simulation.rows import chunk_dates

WRONG_WAY = "fva_wrong_way"
_CHUNK_DAYS = 4 * SEGMENT  # so that a chunk's paths are drawn once


@dataclass(frozen=True)
class Estimates:
    """Each adjustment over all paths, and in each scramble."""

    mean: dict[str, float]
    by_scramble: dict[str, Floats]

    def error(self, name: str) -> float:
        return float(self.by_scramble[name].std(ddof=1) / np.sqrt(SCRAMBLES))

    def __sub__(self, other: "Estimates") -> "Estimates":
        return Estimates(
            {name: value - other.mean[name] for name, value in self.mean.items()},
            {name: value - other.by_scramble[name] for name, value in self.by_scramble.items()},
        )


@dataclass(frozen=True)
class SimulatedProfile:
    """By grid date, and discounted."""

    expected: Profile
    with_spread_move: Profile  # the same expectations, of the product with the spread's move
    pfe: Floats
    negative_pfe: Floats

    def adjustments(self, costs: Costs, cells: Cells) -> dict[str, Floats]:
        moves = costs.spread_move_weights(cells)
        return {
            name: weight @ getattr(self.expected, EXPECTATION_OF[name])
            + (moves[name] @ getattr(self.with_spread_move, EXPECTATION_OF[name]) if name in moves else 0)
            for name, weight in costs.weights(cells).items()
        }


@dataclass(frozen=True)
class Samples:
    """By expectation of a `Profile`: its undiscounted value on each date in each scramble, shape (dates, scrambles)."""

    plain: dict[str, Floats]
    with_spread_move: dict[str, Floats]
    posted_pfe: Floats  # over all paths, since a quantile is not the mean of the scrambles' own
    tails: Floats  # the PFE and the negative PFE


@dataclass(frozen=True)
class PathIntegral:
    account: CollateralAccount
    paths: Paths
    discounting: TermStructure
    costs: Costs
    confidence: float
    until: int | None = None  # leaves out the chunks of dates that begin after this day

    @cached_property
    def discount(self) -> Floats:
        return np.exp(self.discounting.log_discount(self.account.grid.days / DAYS_PER_YEAR))

    @cached_property
    def weights(self) -> dict[str, Floats]:
        """Discounted, and only those of the adjustments that can be other than zero."""
        found, has_csa = self.costs.weights(self.account.grid.cells), self.account.terms.collateral_fraction
        return {
            name: weight * self.discount
            for name, weight in found.items()
            if (has_csa or EXPECTATION_OF[name] in ("epe", "ene")) and (name != "lva" or weight.any())
        }

    @cached_property
    def spread_move_weights(self) -> dict[str, Floats]:
        found = self.costs.spread_move_weights(self.account.grid.cells) if self.paths.funding.covariance else {}
        return {name: weight * self.discount for name, weight in found.items() if name in self.weights}

    def chunks(self) -> list[slice]:
        days, size = self.account.grid.days, chunk_dates(self.paths.count)
        chunks = [
            slice(first, min(first + size, own.stop))
            for _, own in runs(days // _CHUNK_DAYS)
            for first in range(own.start, own.stop, size)
        ]
        return [dates for dates in chunks if self.until is None or days[dates.start] <= self.until]

    def margined(self) -> Iterator[tuple[slice, Margined]]:
        balance = None
        for dates in self.chunks():
            margined = self.account.on(dates, balance)
            balance = None if margined.collateral is None else margined.collateral[-1]
            yield dates, margined

    def rank(self, count: int) -> int:
        """The place, in rising order, of the lower quantile among `count` values."""
        return count - ceil(self.confidence * count - 1e-9)

    def samples(
        self, *, quantiles: bool = True, tails: bool = False, advance: Callable[[float], None] | None = None
    ) -> Samples:
        """Without `quantiles` those of the posted collateral are left at 0, and without `tails` the PFEs."""
        days, share = self.account.grid.days, np.full(self.paths.count // SCRAMBLES, SCRAMBLES / self.paths.count)
        plain, moved = ({name: np.zeros((len(days), SCRAMBLES)) for name in Profile.__annotations__} for _ in range(2))
        found = Samples(plain, moved, np.zeros(len(days)), np.zeros((2, len(days))))
        for dates, margined in self.margined():
            net = margined.value if margined.collateral is None else margined.value - margined.collateral
            move = self.paths.spread_move(days[dates]) if self.spread_move_weights else None
            by_scramble = len(net), -1, SCRAMBLES
            for name, amount in self._deflated(dates, margined, net).items():
                plain[name][dates] = share @ amount.reshape(by_scramble)
                if move is not None and name != "collateral":
                    moved[name][dates] = share @ (amount * move).reshape(by_scramble)
            if quantiles and margined.collateral is not None:
                found.posted_pfe[dates] = self._lower(margined.posted)
                plain["posted_pfe"][dates] = self._lower(margined.posted.reshape(by_scramble).transpose(0, 2, 1).copy())
            if tails:
                found.tails[:, dates] = np.maximum(-self._lower(-net), 0), np.minimum(self._lower(net), 0)
            if advance:
                advance(len(net) / len(days))
        return found

    def estimates(self, samples: Samples) -> Estimates:
        dates = slice(self.chunks()[-1].stop)
        by_scramble = {name: np.zeros(SCRAMBLES) for name in (*EXPECTATION_OF, WRONG_WAY)}
        for name, weight in self.weights.items():
            by_scramble[name] += weight[dates] @ samples.plain[EXPECTATION_OF[name]][dates]
        for name, weight in self.spread_move_weights.items():
            wrong_way = weight[dates] @ samples.with_spread_move[EXPECTATION_OF[name]][dates]
            by_scramble[name] += wrong_way
            by_scramble[WRONG_WAY] += wrong_way
        by_scramble = with_total(by_scramble)
        mean = {name: float(values.mean()) + 0.0 for name, values in by_scramble.items()}
        if "fva_collateral_pfe" in self.weights:
            mean["fva_collateral_pfe"] = (
                float(self.weights["fva_collateral_pfe"][dates] @ samples.posted_pfe[dates]) + 0.0
            )
        return Estimates(mean, by_scramble)

    def run(self, *, quantiles: bool = True) -> Estimates:
        return self.estimates(self.samples(quantiles=quantiles))

    def profile(self, samples: Samples) -> SimulatedProfile:
        plain, moved = (
            {name: self.discount * rows.mean(axis=1) + 0.0 for name, rows in part.items()}
            for part in (samples.plain, samples.with_spread_move)
        )
        plain["posted_pfe"] = self.discount * samples.posted_pfe + 0.0
        return SimulatedProfile(Profile(**plain), Profile(**moved), *(self.discount * samples.tails + 0.0))

    def _deflated(self, dates: slice, margined: Margined, net: Floats) -> dict[str, Floats]:
        deflator = self.paths.deflator(self.account.grid.days[dates])
        negative = deflator * net
        positive = np.maximum(negative, 0)
        negative -= positive
        amounts = {"epe": positive, "ene": negative}
        if margined.collateral is not None:
            amounts |= {"collateral": deflator * margined.collateral, "posted": deflator * margined.posted}
        return amounts

    def _lower(self, values: Floats) -> Floats:
        rank = self.rank(values.shape[-1])
        return np.partition(values, rank, axis=-1)[..., rank]
