"""The integrator's weights applied along simulated paths, a few dates at a time so that memory stays flat."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from ratesxva.adjustments.integrator import EXPECTATION_OF, FVA_PARTS, Costs
from ratesxva.arrays import Floats, runs
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.curves.interpolation import TermStructure
from ratesxva.exposure.brownian import SCRAMBLES, SEGMENT
from ratesxva.exposure.collateral import CollateralAccount, Margined
from ratesxva.exposure.paths import Paths
from ratesxva.exposure.profile import Cells, Profile
from ratesxva.exposure.rows import chunk_dates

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

    def run(
        self, *, quantiles: bool = True, profile: bool = False, advance: Callable[[float], None] | None = None
    ) -> tuple[Estimates, SimulatedProfile]:
        """The profile is filled only on request. Without `quantiles`, `fva_collateral_pfe` is left at 0."""
        count, days = self.paths.count, self.account.grid.days
        by_path = {name: np.zeros(count) for name in (*EXPECTATION_OF, WRONG_WAY)}
        posted_quantile = np.zeros(SCRAMBLES)
        expected, with_move = ({name: np.zeros(len(days)) for name in Profile.__annotations__} for _ in range(2))
        tails = np.zeros((2, len(days)))
        for dates, margined in self.margined():
            net = margined.value if margined.collateral is None else margined.value - margined.collateral
            amounts = self._deflated(dates, margined, net)
            move = self.paths.spread_move(days[dates]) if self.spread_move_weights else None
            for name, weight in self.weights.items():
                if (amount := amounts.get(EXPECTATION_OF[name])) is not None:
                    by_path[name] += weight[dates] @ amount
                    if move is not None and name in FVA_PARTS:
                        product = amount * move
                        wrong_way = self.spread_move_weights[name][dates] @ product
                        by_path[name] += wrong_way
                        by_path[WRONG_WAY] += wrong_way
                        with_move[EXPECTATION_OF[name]][dates] = product.mean(axis=1)
            if quantiles and margined.collateral is not None:
                posted = margined.posted
                expected["posted_pfe"][dates] = self._lower(posted)
                sections = self._lower(posted.reshape(len(posted), -1, SCRAMBLES).transpose(0, 2, 1).copy())
                posted_quantile += self.weights["fva_collateral_pfe"][dates] @ sections
            if profile:
                for name, amount in amounts.items():
                    expected[name][dates] = amount.mean(axis=1)
                tails[:, dates] = np.maximum(-self._lower(-net), 0), np.minimum(self._lower(net), 0)
            if advance:
                advance(len(net) / len(days))
        by_path["fva"] = sum((by_path[name] for name in FVA_PARTS), np.zeros(count))
        mean = {name: float(values.mean()) + 0.0 for name, values in by_path.items()}
        by_scramble = {name: values.reshape(-1, SCRAMBLES).mean(axis=0) for name, values in by_path.items()}
        if "fva_collateral_pfe" in self.weights:
            mean["fva_collateral_pfe"] = float(self.weights["fva_collateral_pfe"] @ expected["posted_pfe"]) + 0.0
            by_scramble["fva_collateral_pfe"] = posted_quantile
        plain, moved = (
            Profile(**{name: self.discount * row + 0.0 for name, row in rows.items()}) for rows in (expected, with_move)
        )
        return Estimates(mean, by_scramble), SimulatedProfile(plain, moved, *(self.discount * tails + 0.0))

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
