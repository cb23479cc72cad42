"""The part of a ladder's value that depends only on the current state: on each date, one polynomial in it.

Since exp(-g y - g² ζ / 2) generates the Hermite polynomials, a date needs only the moments Σ c gⁿ / n! of its claims,
and those follow from the next date's. The work grows as claims plus dates, and the paths never meet a claim.
"""

from math import comb, factorial

import numpy as np

from ratesxva.arrays import Floats, Ints, Objects, sum_by
from ratesxva.errors import require
from ratesxva.simulation.model.paths import Paths
from ratesxva.simulation.values.ladder import Ladder
from ratesxva.trades.claims import ClaimKind

_TOLERANCE = 5e-11  # of the first term left out, as a share of a claim
_MOST_DEVIATION = 3.0


class LadderPolynomial:
    """`coefficients` has shape (days, degree + 1), and gives values in today's money."""

    def __init__(self, ladder: Ladder, paths: Paths, days: Ints) -> None:
        dates, loading = ladder.dates, paths.loading
        grows = np.flatnonzero(dates.kind != ClaimKind.CASH)
        # A growing claim is a cash claim again from when it is wholly fixed; `PathFixings` adds what the path made
        # of it.
        fixed_on = np.minimum(np.where(dates.kind == ClaimKind.OVERNIGHT, dates.end, dates.fixing), dates.payment)[
            grows
        ]
        claim = np.concatenate([np.arange(len(ladder.keys)), grows, grows])
        sign = np.repeat([1.0, -1.0, 1.0], [len(ladder.keys), len(grows), len(grows)])
        until = np.concatenate(
            [np.where(dates.kind == ClaimKind.CASH, dates.payment, dates.fixing), fixed_on, dates.payment[grows]]
        )
        own = np.concatenate([ladder.loadings(loading), *[loading[dates.payment[grows]]] * 2])
        last = np.searchsorted(days, until) - 1
        self._size, self._claim, self._sign, self._last = (
            len(ladder.keys),
            claim[last >= 0],
            sign[last >= 0],
            last[last >= 0],
        )
        self._variance = paths.variance[days]
        self.degree = _degrees((own.max(initial=loading[0]) - loading[days]).clip(0) * np.sqrt(self._variance))
        self._orders = np.arange(self.degree.max(initial=0) + 1)
        self._terms = self._scaled_powers(own[last >= 0] - loading[days[self._last]])
        self._shifts = self._scaled_powers(np.diff(loading[days])).T.copy()
        weights = self._sign * ladder.value[self._claim]
        moments = np.column_stack([sum_by(self._last, weights * term, len(days)) for term in self._terms])
        for place in range(len(days) - 2, -1, -1):
            moments[place] += np.convolve(moments[place + 1], self._shifts[place])[: len(self._orders)]
        moments *= self._orders <= self.degree[:, None]
        self.coefficients = np.zeros_like(moments)
        for step, factor in enumerate(self._hermite_factors()):
            self.coefficients[:, : factor.shape[1]] += moments[:, 2 * step :] * factor

    def by_claim(self, by_coefficient: Floats) -> Floats:
        """The transpose: from derivatives of shape (days, results, degree + 1) to shape (results, claims)."""
        by_moment = np.zeros_like(by_coefficient)
        for step, factor in enumerate(self._hermite_factors()):
            by_moment[..., 2 * step :] += by_coefficient[..., : factor.shape[1]] * factor[:, None]
        by_moment *= (self._orders <= self.degree[:, None])[:, None]
        gap = self._orders[:, None] - self._orders
        for place, shift in enumerate(self._shifts):
            by_moment[place + 1] += by_moment[place] @ (shift[gap] * (gap >= 0))
        by_term = np.einsum("trn,nt->rt", by_moment[self._last], self._terms) * self._sign
        return np.array([sum_by(self._claim, row, self._size) for row in by_term])

    def _scaled_powers(self, base: Floats) -> Floats:
        powers = np.ones((len(self._orders), len(base)))
        for order in self._orders[1:]:
            powers[order] = powers[order - 1] * base / order
        return powers

    def _hermite_factors(self) -> list[Floats]:
        """For each k, the weight of moment j + 2k in the coefficient of yʲ."""
        count = len(self._orders)
        return [
            np.array(
                [(-1.0) ** j * comb(j + 2 * k, j) * (factorial(2 * k) / factorial(k)) for j in range(count - 2 * k)]
            )
            * ((-self._variance / 2) ** k)[:, None]
            for k in range((count + 1) // 2)
        ]


def _degrees(deviation: Floats) -> Ints:
    """`deviation` is that of the log of the longest claim's value."""
    require(
        deviation.max(initial=0) <= _MOST_DEVIATION,
        f"the model's vol is too high for so long a netting set: the log of its last bond would vary by "
        f"{deviation.max(initial=0):.1f}. Lower --volatility or raise --mean-reversion.",
    )
    degree, term, order = np.zeros(len(deviation), dtype=np.int64), deviation.copy(), 1
    while (term > _TOLERANCE).any():
        degree[term > _TOLERANCE], order = order, order + 1
        term *= deviation / np.sqrt(order)
    return degree


def horner(coefficients: Objects, state: Objects) -> Objects:
    """The first axis of `coefficients` is the power; the rest broadcast against `state`."""
    value = np.broadcast_to(coefficients[-1], state.shape).copy()
    for coefficient in coefficients[-2::-1]:
        value *= state
        value += coefficient
    return value


def powers(state: Objects, count: int) -> Objects:
    """Shape (count, days, paths)."""
    rows = np.empty((count, *state.shape), dtype=state.dtype)
    rows[0] = 1
    for power in range(1, count):
        np.multiply(rows[power - 1], state, out=rows[power])
    return rows
