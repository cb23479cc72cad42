"""One Newton solve for all of a currency's curves on one date, with an analytic Jacobian."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Protocol

import numpy as np

from ratesxva.arrays import Columns, Floats, Ints, sum_by
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.curves.interpolation import curvature_matrix, curvature_weights, node_weights, segments

CURVE_STRIDE = 1 << 17  # a point is `curve * CURVE_STRIDE + days from today`; curve 0 discounts
_CONVERGED, _ACCEPTED = 1e-14, 1e-11  # in rate; the promise is 1e-10
_MAX_STEPS, _MAX_HALVINGS = 60, 12


@dataclass(frozen=True)
class Annuities(Columns):
    par_rate: Ints
    payment: Ints
    accrual: Floats


@dataclass(frozen=True)
class Projections(Columns):
    """Each pays `scale * (interest + (1 + interest) * (P(start) / P(end) - 1))`."""

    par_rate: Ints
    payment: Ints
    start: Ints
    end: Ints
    scale: Floats
    interest: Floats


class Equations(Protocol):
    def evaluate(self, log_discounts: Floats) -> Floats: ...
    def jacobian(self) -> Floats: ...


class System:
    """Model quotes as a function of the log discount factors at `nodes`, which are sorted points, one per quote."""

    def __init__(
        self,
        nodes: Ints,
        smooth_from: Sequence[float],
        on_zero_rates: Sequence[bool],
        quote: Ints,
        sign: Floats,
        fixed: Annuities,
        floating: Projections,
    ) -> None:
        self.size, self._quote, self._sign, self._fixed, self._floating = len(nodes), quote, sign, fixed, floating
        points, place = _distinct(np.concatenate([fixed.payment, floating.payment, floating.start, floating.end]))
        self._fixed_at = place[: len(fixed.payment)]
        self._pay_at, self._start_at, self._end_at = place[len(fixed.payment) :].reshape(3, -1)
        self.points = points
        self.jumps: Floats | None = None  # added to the log discount factors at `points`
        self._lay_out(nodes, smooth_from, on_zero_rates, points)
        rows = np.concatenate([quote[fixed.par_rate], *[quote[floating.par_rate]] * 3])
        self._cell = rows * len(self._basis) + self._segment[place]
        self._weights_of_terms = [weight[place] for weight in self._weights]

    def _lay_out(self, nodes: Ints, smooth_from: Sequence[float], on_zero_rates: Sequence[bool], points: Ints) -> None:
        """Lays all curves' knots end to end, each behind its own fixed knot at today."""
        curves = len(smooth_from)
        node_bounds, point_bounds = (
            np.searchsorted(keys, CURVE_STRIDE * np.arange(curves + 1)) for keys in (nodes, points)
        )
        self._free = np.arange(len(nodes)) + nodes // CURVE_STRIDE + 1
        self._basis = np.zeros(len(nodes) + curves)
        self._basis[self._free] = nodes % CURVE_STRIDE / DAYS_PER_YEAR
        self._segment, along = np.zeros(len(points), dtype=np.int64), np.zeros(len(points))
        self._curvature: Floats | None = None
        times = points % CURVE_STRIDE / DAYS_PER_YEAR
        for curve in range(curves):
            own = slice(node_bounds[curve] + curve, node_bounds[curve + 1] + curve + 1)
            mine = slice(point_bounds[curve], point_bounds[curve + 1])
            segment, along[mine] = segments(self._basis[own], times[mine])
            self._segment[mine] = segment + own.start
            if (matrix := curvature_matrix(self._basis[own], smooth_from[curve])) is not None:
                if self._curvature is None:
                    self._curvature = np.zeros((len(self._basis), len(self._basis)))
                self._curvature[own, own] = matrix
        self._weights = [1 - along, along.copy()]
        for curve in compress(range(curves), on_zero_rates):
            mine = slice(point_bounds[curve], point_bounds[curve + 1])
            self._weights[0][mine], self._weights[1][mine] = node_weights(
                self._basis, self._segment[mine], along[mine], on_zero_rates=True
            )
        if self._curvature is not None:
            self._weights += curvature_weights(np.diff(self._basis)[self._segment], along)

    def evaluate(self, log_discounts: Floats) -> Floats:
        values = np.zeros(len(self._basis))
        values[self._free] = log_discounts
        left, right = self._segment, self._segment + 1
        logs = values[left] * self._weights[0] + values[right] * self._weights[1]
        if self._curvature is not None:
            curvature = self._curvature @ values
            logs += curvature[left] * self._weights[2] + curvature[right] * self._weights[3]
        if self.jumps is not None:
            logs += self.jumps
        factors, floating, count = np.exp(logs), self._floating, len(self._quote)
        self._coupon_annuity = self._fixed.accrual * factors[self._fixed_at]
        self._unit = floating.scale * factors[self._pay_at]
        growth = np.expm1(logs[self._start_at] - logs[self._end_at])
        self._coupon_value = self._unit * (floating.interest + (1 + floating.interest) * growth)
        self._annuity = sum_by(self._fixed.par_rate, self._coupon_annuity, count)
        self._par = sum_by(floating.par_rate, self._coupon_value, count) / self._annuity
        return sum_by(self._quote, self._sign * self._par, self.size)

    def jacobian(self) -> Floats:
        """Quotes by nodes, at the point last evaluated."""
        per_annuity = self._sign / self._annuity
        floating_weight = per_annuity[self._floating.par_rate]
        by_payment = floating_weight * self._coupon_value
        by_start = by_payment + floating_weight * self._unit
        by_fixed = (-per_annuity * self._par)[self._fixed.par_rate] * self._coupon_annuity
        by_log = np.concatenate([by_fixed, by_payment, by_start, -by_start])

        def gathered(left: Floats, right: Floats) -> Floats:
            cells = self.size * len(self._basis)
            total = sum_by(self._cell, by_log * left, cells)
            total[1:] += sum_by(self._cell, by_log * right, cells)[:-1]
            return total.reshape(self.size, -1)

        matrix = gathered(*self._weights_of_terms[:2])
        if self._curvature is not None:
            matrix += gathered(*self._weights_of_terms[2:]) @ self._curvature
        return matrix[:, self._free]


def _distinct(keys: Ints) -> tuple[Ints, Ints]:
    """As np.unique with its inverse, without a sort."""
    seen = np.zeros(keys.max() + 1, dtype=bool)
    seen[keys] = True
    distinct = np.flatnonzero(seen)
    place = np.empty(len(seen), dtype=np.int32)
    place[distinct] = np.arange(len(distinct))
    return distinct, place[keys].astype(np.int64)


def solve(system: Equations, target: Floats, guess: Floats) -> tuple[Floats, Floats] | None:
    """The nodes that reprice `target`, with the model's quotes there, or None. Steps halve until they help."""
    with np.errstate(all="ignore"):
        nodes, error = guess, system.evaluate(guess) - target
        for _ in range(_MAX_STEPS):
            if np.abs(error).max() < _CONVERGED:
                break
            try:
                step = np.linalg.solve(system.jacobian(), error)
            except np.linalg.LinAlgError:
                return None
            for halving in range(_MAX_HALVINGS):
                trial = nodes - step / 2**halving
                trial_error = system.evaluate(trial) - target
                if trial_error @ trial_error < error @ error:
                    nodes, error = trial, trial_error
                    break
            else:
                break
    # A discount factor this far from 1 is the solver chasing a quote that has no solution.
    return (nodes, error + target) if np.abs(error).max() < _ACCEPTED and np.abs(nodes).max() < 100 else None
