"""How a fitted model's loadings move with the vols and the curves: the refit, without fitting again.

The fit's gradient g is zero before and after a move, so the parameters move by -H⁻¹ dg, with H the Hessian. Both are
differences of the analytic gradient, which holds no simulation noise.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.curves.interpolation import TermStructure
from ratesxva.market.market import Market
from ratesxva.simulation.model.fit import FitProblem
from ratesxva.simulation.model.swaptions import Swaptions
from ratesxva.simulation.model.targets import Targets
from ratesxva.trades.flows import PricedFlows

_PARAMETER_STEP, _VOL_STEP, _NODE_STEP = 1e-6, 1e-9, 1e-7


class FitRisk:
    """Each result has a row for each of the model's loadings, flattened."""

    def __init__(self, targets: Targets, problem: FitProblem, parameters: Floats) -> None:
        self._targets, self._problem, self._parameters = targets, problem, parameters
        moves = _PARAMETER_STEP * np.eye(len(parameters))
        self._hessian, self._loadings_by_parameter = (
            np.column_stack([result(parameters + move) - result(parameters - move) for move in moves])
            / (2 * _PARAMETER_STEP)
            for result in (problem.gradient, lambda moved: problem.model(moved).loadings.ravel())
        )

    def by_vol(self) -> Floats:
        """A column for each quote of the surface, in the units that it is quoted in."""
        targets, vols = self._targets, self._targets.normal_vols()
        moved = (
            self._problem.with_vols(*targets.vols_and_weights(vols + move)) for move in _VOL_STEP * np.eye(len(vols))
        )
        by_normal_vol = self._refitted(moved) / _VOL_STEP
        normal_by_quoted = (targets.normal_vols(1e-6) - targets.normal_vols(-1e-6)) / 2e-6
        by_quote = np.zeros((len(by_normal_vol), len(targets.surface.vol)))
        for quote, share in targets.surface.at_the_money(targets.node, targets.swaptions.forward[targets.quoted]):
            by_quote[:, quote] += by_normal_vol * normal_by_quoted * share
        return by_quote

    def by_node(self, market: Market) -> dict[str, Floats]:
        """By curve, a column for each log discount factor. It moves the swaps' weights, and Black vols' forwards."""
        targets = self._targets
        names = market.discount_curve(targets.index.currency).index.name, targets.index.name

        def problem_on(name: str, moved: TermStructure) -> FitProblem:
            curves = (moved if own == name else market.curves[own].structure for own in names)
            swaptions = Swaptions.on(PricedFlows.on(targets.swaptions.priced.flows, *curves), targets.swaptions.expiry)
            return FitProblem.of(replace(targets, swaptions=swaptions), self._problem.mean_reversions)

        by_node = {}
        for name in dict.fromkeys(names):
            curve = market.curves[name].structure
            problems = (problem_on(name, curve.moved(move)) for move in _NODE_STEP * np.eye(curve.size))
            by_node[name] = self._refitted(problems) / _NODE_STEP
        return by_node

    def _refitted(self, moved_problems: Iterable[FitProblem]) -> Floats:
        """The change in the loadings under each problem. They scale with its mean vol as well."""
        base, parameters = self._problem, self._parameters
        gradients, mean_vols = zip(
            *((each.gradient(parameters), each.mean_vol) for each in moved_problems), strict=True
        )
        parameter_moves = -np.linalg.solve(self._hessian, (np.array(gradients) - base.gradient(parameters)).T)
        scale_moves = np.array(mean_vols) / base.mean_vol - 1
        return self._loadings_by_parameter @ parameter_moves + np.outer(base.model(parameters).loadings, scale_moves)
