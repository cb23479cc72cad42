"""From one netting set's values on the paths to its exposure profile and its adjustments."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.adjustments.integrator import EXPECTATION_OF, Costs, with_total
from ratesxva.adjustments.profile import Cells, Profile
from ratesxva.arrays import Floats, Ints
from ratesxva.simulation.csa.collateral import Calls, CollateralAccount, Position
from ratesxva.simulation.grid import Grid
from ratesxva.simulation.model.shocks import SCRAMBLES
from ratesxva.simulation.quantiles import order_statistic, tail_rank
from ratesxva.simulation.values.shared_rows import chunks, rows_at

WRONG_WAY = "fva_wrong_way"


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
    with_spread_move: dict[str, Floats]  # the same expectations, of the product with the funding spread's move
    pfe: Floats
    negative_pfe: Floats

    def adjustments(self, costs: Costs, cells: Cells) -> dict[str, Floats]:
        totals = {
            name: weight @ getattr(self.expected, EXPECTATION_OF[name]) for name, weight in costs.weights(cells).items()
        }
        for name, weight in costs.spread_move_weights(cells).items():
            if EXPECTATION_OF[name] in self.with_spread_move:
                totals[name] += weight @ self.with_spread_move[EXPECTATION_OF[name]]
        return totals


@dataclass(frozen=True)
class Samples:
    """Discounted. The dicts hold a `Profile`'s expectations on each date in each scramble, shape (dates, scrambles)."""

    plain: dict[str, Floats]
    with_spread_move: dict[str, Floats]
    posted_pfe: Floats  # over all paths, since a quantile is not the mean of the scrambles' own
    tails: Floats  # the PFE and the negative PFE

    def profile(self) -> SimulatedProfile:
        plain, moved = (
            {name: rows.mean(axis=1) + 0.0 for name, rows in part.items()}
            for part in (self.plain, self.with_spread_move)
        )
        nothing = dict.fromkeys(Profile.__annotations__, np.zeros(len(self.posted_pfe)))
        return SimulatedProfile(
            Profile(**nothing | plain | {"posted_pfe": self.posted_pfe + 0.0}), moved, *self.tails + 0.0
        )


@dataclass(frozen=True)
class Window:
    """Some of a grid's `dates`, with rows of paths on their days and on the days that set their collateral."""

    dates: slice
    days: Ints
    values: Floats  # deflated
    deflators: Floats
    spread_moves: Floats | None
    foreign_parts: dict[str, Floats]  # of `values`, by currency


@dataclass(frozen=True)
class Step:
    """As many of a window's dates as stay in the processor's cache."""

    dates: slice  # of the grid
    places: Ints  # of their days in the window
    seen_places: Ints
    deflators: Floats
    spread_moves: Floats | None
    position: Position
    earlier_balance: Floats
    calls: Calls | None

    @property
    def last_balance(self) -> Floats:
        return self.earlier_balance if self.calls is None else self.calls.balance[-1]


@dataclass(frozen=True)
class PathIntegral:
    account: CollateralAccount
    grid: Grid
    discount: Floats  # today's, to each date
    costs: Costs
    confidence: float
    has_spread: bool

    @cached_property
    def weights(self) -> dict[str, Floats]:
        """Only those of the adjustments that can be other than zero."""
        has_csa = self.account.terms.collateral_fraction
        return {
            name: weight
            for name, weight in self.costs.weights(self.grid.cells).items()
            if (has_csa or EXPECTATION_OF[name] in ("epe", "ene")) and (name != "lva" or weight.any())
        }

    @cached_property
    def spread_move_weights(self) -> dict[str, Floats]:
        weights = self.costs.spread_move_weights(self.grid.cells) if self.has_spread else {}
        return {name: weight for name, weight in weights.items() if name in self.weights}

    def blank_samples(self) -> Samples:
        dates, has_csa = len(self.grid.days), self.account.terms.collateral_fraction
        plain = {
            name: np.zeros((dates, SCRAMBLES)) for name in (Profile.__annotations__ if has_csa else ("epe", "ene"))
        }
        moved = {EXPECTATION_OF[name]: np.zeros((dates, SCRAMBLES)) for name in self.spread_move_weights}
        return Samples(plain, moved, np.zeros(dates), np.zeros((2, dates)))

    def steps(self, window: Window, balance: Floats) -> Iterator[Step]:
        """`balance` is the collateral held on the date before the window."""
        first, days = window.dates.start, self.grid.days[window.dates]
        places, seen_places = window.days.searchsorted(days), window.days.searchsorted(self.grid.seen[window.dates])
        for own in chunks(len(days), len(balance)):
            now, seen, calls = places[own], seen_places[own], None
            position, deflators = Position(rows_at(window.values, now)), rows_at(window.deflators, now)
            if self.account.terms.collateral_fraction:
                calls = self.account.calls(
                    days[own], rows_at(window.values, seen) / rows_at(window.deflators, seen), balance
                )
                collateral = calls.balance * deflators
                if not self.account.terms.lag:  # where it equals the value, rounding must not leave an exposure
                    collateral = np.where(calls.balance == calls.seen, position.value, collateral)
                position = Position(position.value, collateral)
            moves = None if window.spread_moves is None else rows_at(window.spread_moves, now)
            step = Step(
                slice(first + own.start, first + own.stop), now, seen, deflators, moves, position, balance, calls
            )
            balance = step.last_balance
            yield step

    def record(self, step: Step, samples: Samples, *, quantiles: bool = True, tails: bool = True) -> None:
        """Without `quantiles` those of the posted collateral stay at 0, and without `tails` the PFEs."""
        dates, amounts, discount = step.dates, step.position.amounts(), self.discount[step.dates]
        paths = step.deflators.shape[1]
        width, rank = paths // SCRAMBLES, tail_rank(self.confidence, paths)
        mean = np.full(width, 1 / width)
        for name, amount in amounts.items():
            samples.plain[name][dates] = (amount.reshape(-1, width) @ mean).reshape(-1, SCRAMBLES)
            if step.spread_moves is not None and name in samples.with_spread_move:
                moved = (amount * step.spread_moves).reshape(-1, width) @ mean
                samples.with_spread_move[name][dates] = moved.reshape(-1, SCRAMBLES)
        if quantiles and "posted" in amounts:
            posted = np.divide(amounts["posted"], step.deflators, out=amounts["posted"])
            samples.posted_pfe[dates] = discount * order_statistic(posted, rank)
            by_scramble = order_statistic(posted.reshape(-1, width), tail_rank(self.confidence, width))
            samples.plain["posted_pfe"][dates] = discount[:, None] * by_scramble.reshape(-1, SCRAMBLES)
        if tails:
            net = np.divide(step.position.net, step.deflators, out=amounts["epe"])
            samples.tails[0, dates] = discount * np.maximum(order_statistic(net, rank, from_top=True), 0)
            samples.tails[1, dates] = discount * np.minimum(order_statistic(net, rank), 0)

    def estimates(self, samples: Samples, stop: int | None = None) -> Estimates:
        """Over the dates before `stop`. Samples that end sooner than the grid are zero from there."""
        dates = slice(min(len(samples.posted_pfe), len(self.grid.days[:stop])))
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

    def path_weights(self, name: str, step: Step) -> Floats:
        """The weight of each date and path of the step in that adjustment, which is not a quantile."""
        weights = self.weights[name][step.dates, None]
        if step.spread_moves is not None and name in self.spread_move_weights:
            weights = weights + self.spread_move_weights[name][step.dates, None] * step.spread_moves
        return weights / step.deflators.shape[1]
