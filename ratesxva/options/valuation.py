"""A claim's value and hedge, by cause and by desk."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratesxva.options.collateral import Rule
from ratesxva.options.terms import Rates, cash_account


@dataclass(frozen=True)
class Split:
    """Parts that add up to `total` (Castagna 2013, eq. 36 and 46)."""

    risk_free: float
    lva: float
    fva_premium: float
    fva_underlying: float
    fva_repo: float

    @property
    def fva(self) -> float:
        return self.fva_premium + self.fva_underlying + self.fva_repo

    @property
    def total(self) -> float:
        return self.risk_free + self.lva + self.fva


@dataclass(frozen=True)
class Valuation:
    """Today's replicating portfolio: value = delta × spot + collateral + cash + repo."""

    value: Split
    delta: Split
    collateral: float
    cash: float
    repo: float

    def desks(self) -> pd.DataFrame:
        """Each desk's share of the premium, and what it holds (Castagna 2013, Figure 4, Tables 15 and 16)."""

        def by_desk(split: Split) -> list[float]:
            return [split.risk_free, split.lva, split.fva_premium + split.fva_underlying, split.fva_repo]

        columns = {
            "premium": by_desk(self.value),
            "asset_units": by_desk(self.delta),
            "risk_free_bond": [0.0, 0.0, max(self.cash, 0.0), 0.0],
            "bank_bond": [0.0, 0.0, min(self.cash, 0.0), 0.0],
            "collateral_account": [0.0, self.collateral, 0.0, 0.0],
            "repo": [0.0, 0.0, 0.0, self.repo],
        }
        table = pd.DataFrame(columns, index=pd.Index(["derivatives", "collateral", "treasury", "repo"], name="desk"))
        table.loc["total"] = table.sum()
        return table


def from_stages(values: Iterable[float], deltas: Iterable[float], spot: float, rates: Rates, rule: Rule) -> Valuation:
    """Differences of four prices, each with one more cost than the last (Castagna 2013, Example 4.1).

    They are: risk-free; with the collateral rate; with the premium funded; with the asset funded too.
    """

    def split(stages: Iterable[float]) -> Split:
        risk_free, lva, premium, carry = np.diff([0.0, *stages]).tolist()
        return Split(risk_free, lva, premium, *((carry, 0.0) if rates.repo is None else (0.0, carry)))

    value, delta = split(values), split(deltas)
    total, hedge = np.array([value.total]), np.array([delta.total * spot])
    held = rule(total)
    repo = 0.0 if rates.repo is None else -hedge.item()
    return Valuation(value, delta, held.item(), cash_account(rates, total, held, hedge).item(), repo)
