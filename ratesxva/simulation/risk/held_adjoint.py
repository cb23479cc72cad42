"""The reverse of positions' values on the paths, over all their currencies."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.simulation.fx.resets import ResetClaims
from ratesxva.simulation.positions import Account
from ratesxva.simulation.risk.fx_adjoint import FxAdjoint
from ratesxva.simulation.risk.model_adjoint import ModelAdjoint
from ratesxva.simulation.risk.portfolio_adjoint import PortfolioAdjoint
from ratesxva.simulation.values.held import Held
from ratesxva.simulation.values.joint_rows import JointRows

if TYPE_CHECKING:
    from ratesxva.simulation.risk.option_adjoint import OptionAdjoint


@dataclass(frozen=True)
class HeldDerivatives:
    """All by currency but the first. The first axis of each array runs over results."""

    by_claim: dict[Account, Floats]
    by_loading: dict[str, Floats]  # of the rates' model, flattened
    by_fx_vol: dict[str, Floats]  # of the price in USD
    by_option: dict[str, dict[str, Floats]]  # as `OptionAdjoint.result`


class HeldAdjoint:
    """Takes days going back in time. Without `has_model` it finds only the derivatives by what is held."""

    def __init__(self, held: Held, rows: JointRows, size: int, *, has_model: bool) -> None:
        self._held, self._rows, foreign = held, rows, held.portfolios.keys() - {rows.paths.currency}
        self.models = {
            currency: ModelAdjoint(rows.rates[currency], size, has_drift=currency in foreign)
            for currency in (held.portfolios if has_model else ())
        }
        self.ladders = {
            name: PortfolioAdjoint(own, len(held.ladders[name].keys), rows.rates[name], self.models.get(name), size)
            for name, own in held.portfolios.items()
        }
        self._fx = {
            name: FxAdjoint(rows.paths, name, size, int(held.days[-1])) for name in sorted(foreign) if has_model
        }
        self._by_reset = {(each.source, each.target): np.zeros((size, len(each.fixing))) for each in held.resets}
        self._options: dict[str, OptionAdjoint] = {}
        for currency, valuer in held.option_valuers(rows).items():
            from ratesxva.simulation.risk import option_adjoint

            self._options[currency] = option_adjoint.OptionAdjoint(valuer, self.models.get(currency), size)

    def add(self, days: Ints, by_value: Floats, foreign_parts: dict[str, Floats]) -> None:
        for currency, ladder in self.ladders.items():
            by_own = by_value * self._rows.fx_growth(currency, days) if currency in foreign_parts else by_value
            ladder.add(days, by_own)
            if currency in self._options:
                self._options[currency].add(days, by_own)
            if currency in self._fx:
                self._fx[currency].add(days, by_value * foreign_parts[currency])
            for resets in (each for each in self._held.resets if each.target == currency):
                self._through_resets(resets, days, by_own)

    def close(self, first_day: int, stop_day: int) -> None:
        """Takes each currency's blocks that start on those days, once nothing later is left to add."""
        for currency, ladder in self.ladders.items():
            edges = self._rows.rates[currency].edges
            for number in reversed(range(*edges.searchsorted([first_day, stop_day]))):
                ladder.close(edges[number])
                if currency in self._options:
                    self._options[currency].close(*edges[number : number + 2].tolist())
                if currency in self.models:
                    self.models[currency].close(number)

    def result(self) -> HeldDerivatives:
        by_fx_vol: dict[str, Floats] = {}
        for currency, fx in self._fx.items():
            for name, by_vol in fx.by_vols(self.models[currency].by_mean_state).items():
                by_fx_vol[name] = by_fx_vol.get(name, 0) + by_vol
        by_claim: dict[Account, Floats] = {currency: ladder.by_claim for currency, ladder in self.ladders.items()}
        by_claim.update(self._by_reset.items())
        return HeldDerivatives(
            by_claim,
            {currency: model.by_loading for currency, model in self.models.items()},
            by_fx_vol,
            {currency: options.result() for currency, options in self._options.items()},
        )

    def _through_resets(self, resets: ResetClaims, days: Ints, by_value: Floats) -> None:
        if not (waiting := resets.waiting(days)):
            return
        rows, source, target, fixings = self._rows, resets.source, resets.target, waiting.fixings
        by_weight = by_value @ rows.reset_gains(source, target, fixings).T
        by_claim = (by_weight[:, :, waiting.place] * waiting.is_waiting).sum(axis=1)
        self._by_reset[source, target][:, waiting.claims] += by_claim
        if not self.models:
            return
        by_gain = waiting.weights.T @ by_value
        by_source_cash = by_gain * (rows.fx_growth(source, fixings) / rows.fx_growth(target, fixings))
        for currency, sign, by_cash in ((source, 1, by_source_cash), (target, -1, -by_gain)):
            loadings = rows.rates[currency].paths.dynamics.bond_loadings(np.zeros((len(fixings), 1)))
            cash = list(rows.cash(currency, fixings)[:, None])
            self.ladders[currency].by_amount(fixings, by_cash, cash, loadings, np.ones((len(fixings), 1)))
            if currency in self._fx:
                self._fx[currency].add(fixings, sign * by_source_cash * rows.cash(source, fixings))
