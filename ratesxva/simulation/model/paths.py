"""Risk-neutral paths of the state, stepped exactly from day to day, and the bonds on them."""

from bisect import bisect_right, insort
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import Floats, Ints, Objects, Singles
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.curves.interpolation import TermStructure
from ratesxva.simulation.model.dynamics import INTEGRAL, SPREAD, Dynamics
from ratesxva.simulation.model.shocks import SEGMENT, Shocks

_BOOKMARK_DAYS = 128


@dataclass(frozen=True)
class PathRecipe:
    """All that decides one currency's paths. It is small, so it is what travels to a worker."""

    dynamics: Dynamics
    discounting: TermStructure
    count: int
    seed: int


class Paths:
    """A day's state is the same to the last bit, whichever days are asked for and in whatever order.

    While `is_keeping`, the states given to `remember` stay in memory.
    """

    def __init__(self, recipe: PathRecipe, last_day: int, shocks: Shocks | None = None) -> None:
        self.dynamics, self.discounting, self.count = recipe.dynamics, recipe.discounting, recipe.count
        self.shocks = shocks or Shocks(recipe.count, recipe.seed, recipe.dynamics.model.factors)
        self._last_day, self.is_keeping = last_day, False
        self._known, self._known_days = {0: _over_ones(np.zeros((self.dynamics.size, self.count)))}, [0]

    @cached_property
    def covariances(self) -> Floats:
        return self.dynamics.covariances(self._last_day)

    def states(self, days: Ints) -> list[Floats]:
        """For sorted days: each state's rows, over a row of ones. Callers must not change them."""
        steps, starts, states = self.dynamics.steps, self.dynamics.model.starts.tolist(), []
        walk = _Walk(self.shocks, self._known[0][:-1], 0)
        rooms = iter(np.empty((sum(day not in self._known for day in days.tolist()), *self._known[0].shape)))
        for wanted in days.tolist():
            nearest = self._known_days[bisect_right(self._known_days, wanted) - 1]
            if nearest == wanted:
                states.append(self._known[wanted])
                continue
            if nearest > walk.day:
                walk.restart(self._known[nearest][:-1], nearest)
            while walk.day < wanted:
                walk.step(steps[bisect_right(starts, walk.day) - 1])
                if walk.day % _BOOKMARK_DAYS == 0:
                    self._add_known(walk.day, _over_ones(walk.state))
            states.append(_over_ones(walk.state, next(rooms)))
        return states

    def remember(self, day: int, state: Floats) -> None:
        """A bookmark that saves walking from the one before."""
        if self.is_keeping and day not in self._known:
            self._add_known(day, state.copy())

    def bonds(self, day: int, state: Floats, loadings: Floats, out: Floats | None = None) -> Floats:
        """Z: the deflated values on that day of bonds with those loadings, over their values today. Each has mean 1."""
        half_variances = np.vecdot(loadings @ self.covariances[day], loadings) / 2
        logs = np.matmul(-np.column_stack([loadings, half_variances]), state, out=out)
        return np.exp(logs, out=logs)

    def deflators(self, days: Ints, states: list[Floats], out: Floats) -> None:
        """One over the bank account."""
        means = self._log_discounts[days] - self.covariances[days, INTEGRAL, INTEGRAL] / 2
        for mean, state, row in zip(means, states, out, strict=True):
            np.subtract(mean, state[:-1][INTEGRAL], out=row)
        np.exp(out, out=out)

    def spread_move(self, day: int, state: Floats) -> Floats:
        """The funding spread less today's forward: its mean given the path of rates, to first order in its vol."""
        return state[:-1][SPREAD] + np.vdot(self.covariances[day], self.dynamics.spread_drift_terms)

    def unit_responses(self, start: int, days: Ints) -> Singles:
        """The derivatives of the states on `days` by the loadings that have applied since `start`.

        Shape (days, drivers, 2, factors, paths): by that factor's loading on that driver, the derivative of the factor
        itself and then of the integral.
        """
        factors, own = self.dynamics.model.factors, np.arange(self.dynamics.model.factors)
        carried, struck = self.dynamics.transport(np.array(1)), self.dynamics.impulse(np.array(0))
        step = np.zeros((2 * factors, 2 * factors + 1), dtype=np.float32)
        step[own, own], step[factors + own, own] = carried[own, own], carried[INTEGRAL, own]
        step[factors + own, factors + own] = 1
        step[:, -1] = np.append(struck[own, own], struck[INTEGRAL, own])
        walk = _Walk(self.shocks, np.zeros((factors, 2 * factors, self.count), dtype=np.float32), start)
        responses = np.empty((len(days), *walk.state.shape), dtype=np.float32)
        for place, wanted in enumerate(days.tolist()):
            while walk.day < wanted:
                walk.step(step)
            responses[place] = walk.state
        return responses.reshape(len(days), factors, 2, factors, self.count)

    @cached_property
    def _log_discounts(self) -> Floats:
        return self.discounting.log_discount(np.arange(self._last_day + 1) / DAYS_PER_YEAR)

    def _add_known(self, day: int, state: Floats) -> None:
        if day not in self._known:
            self._known[day] = state
            insort(self._known_days, day)


def _over_ones(state: Floats, out: Floats | None = None) -> Floats:
    """The ones let a bond's log, constant and all, be one matrix product."""
    rows = np.empty((len(state) + 1, state.shape[1])) if out is None else out
    rows[:-1], rows[-1] = state, 1
    return rows


class _Walk:
    """Steps a state forward a day at a time. It is stacked on that day's shocks, so that a step is one product.

    A state of shape (rows, paths) takes all the drivers. One of shape (drivers, rows, paths) takes each on its own.
    """

    def __init__(self, shocks: Shocks, state: Objects, day: int) -> None:
        self._shocks, self._rows = shocks, state.shape[-2]
        shape = *state.shape[:-2], self._rows + (shocks.drivers if state.ndim == 2 else 1), shocks.paths
        self._now, self._next = np.empty(shape, dtype=state.dtype), np.empty(shape, dtype=state.dtype)
        self._segment = -1
        self._shift: Singles  # of that segment
        self.restart(state, day)

    @property
    def state(self) -> Objects:
        return self._now[..., : self._rows, :]

    def restart(self, state: Objects, day: int) -> None:
        self.state[:], self.day = state, day

    def step(self, matrix: Objects) -> None:
        noise = self._shocks.noise(self.day)
        if self.day // SEGMENT != self._segment:
            self._segment = self.day // SEGMENT
            self._shift = self._shocks.shift(self._segment).reshape(noise.shape)
        shocks = self._now[..., self._rows :, :]
        shocks[:] = (noise + self._shift).reshape(shocks.shape)
        np.matmul(matrix, self._now, out=self._next[..., : self._rows, :])
        self._now, self._next, self.day = self._next, self._now, self.day + 1
