"""One unknown stepped back from expiry by second-order backward differences (BDF2).

Unlike Crank-Nicolson, the scheme damps the payoff's kink and a barrier's jump. Ringing there would flip the sign of
the cash account, and with it the rate.
"""

import numpy as np

from ratesxva.arrays import Bools, Floats
from ratesxva.errors import RatesXvaError, require
from ratesxva.options.mesh import Mesh, apply

_SETTLED = 1e-13  # relative change at which a tie between holding and exercising stops mattering


class Stepper:
    """Solves ∂V/∂t + (growth − y) S ∂V/∂S + ½σ²S² ∂²V/∂S² = discount × V − income."""

    def __init__(self, mesh: Mesh, terminal: Floats) -> None:
        self._mesh, self._taken = mesh, 0
        self._payoff = mesh.claim.payoff(mesh.spots)
        self._exercised: Bools = np.zeros(len(terminal), dtype=bool)
        # The holder of an American claim exercises just before a barrier would knock it out.
        self._on_barriers = self._payoff[mesh.barriers] * mesh.claim.american
        self.values = terminal.copy()
        self.values[mesh.barriers] = self._on_barriers
        self._previous = self.values

    def predicted(self) -> Floats:
        """The next step's values to second order. Nonlinear terms read from these need no iteration."""
        return self.values + self._step_ratio() * (self.values - self._previous)

    def advance(self, growth: Floats | float, discount: Floats | float, income: Floats | float = 0.0) -> None:
        mesh, ratio = self._mesh, self._step_ratio()
        step = mesh.steps[self._taken]
        matrix = -step * (mesh.diffusion + (growth - mesh.asset.dividend_yield) * mesh.slope)
        matrix[1] += (1 + 2 * ratio) / (1 + ratio) + step * discount
        known = (1 + ratio) * self.values - ratio**2 / (1 + ratio) * self._previous + step * income
        matrix[:, mesh.barriers], known[mesh.barriers] = [[0], [1], [0]], self._on_barriers
        solved = self._with_exercise(matrix, known) if mesh.claim.american else _solved(matrix, known)
        self._previous, self.values, self._taken = self.values, solved, self._taken + 1

    def _step_ratio(self) -> float:
        """Zero on the first step, which makes it implicit Euler."""
        steps = self._mesh.steps
        return steps[self._taken] / steps[self._taken - 1] if self._taken else 0.0

    def _with_exercise(self, matrix: Floats, known: Floats) -> Floats:
        """Policy iteration from the last step's exercise region. On a short claim the other party chooses."""
        holder, payoff, last = np.sign(self._mesh.claim.quantity), self._payoff, None
        scale = abs(self._mesh.claim.quantity) * self._mesh.asset.spot
        for _ in range(len(known)):
            region = self._exercised
            values = _solved(np.where(region, [[0], [1], [0]], matrix), np.where(region, payoff, known))
            self._exercised = (holder * (values - payoff - apply(matrix, values) + known) < 0) & (payoff != 0)
            if (self._exercised == region).all():
                return values
            if last is not None and np.allclose(values, last, rtol=_SETTLED, atol=_SETTLED * scale):
                return values
            last = values
        raise RatesXvaError("The exercise region did not settle. Try a finer Grid.")


def _solved(matrix: Floats, known: Floats) -> Floats:
    from scipy.linalg.lapack import dgtsv

    *_, values, failed = dgtsv(matrix[0, 1:], matrix[1], matrix[2, :-1], known)
    require(not failed, "The solver met a singular system. Try a finer Grid.")
    return values
