"""A binomial tree with a collateral account (Castagna 2013, section 2)."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ratesxva.arrays import Floats
from ratesxva.errors import require
from ratesxva.options.checks import require_finite, require_non_negative, require_positive
from ratesxva.options.terms import Claim

_LARGEST_LOG_MOVE = 600  # short of where a double overflows


@dataclass(frozen=True)
class BinomialTree:
    """Time runs in periods: the claim's `expiry` counts them, and both rates are simple, for one period."""

    claim: Claim
    _: KW_ONLY
    spot: float
    up: float
    down: float
    risk_free: float
    collateral_rate: float
    collateral_fraction: float

    def __post_init__(self) -> None:
        require_positive(spot=self.spot, up=self.up, down=self.down)
        require_finite(risk_free=self.risk_free, collateral_rate=self.collateral_rate)
        require_non_negative(collateral_fraction=self.collateral_fraction)
        require(self.claim.is_vanilla, "The tree covers neither barriers nor early exercise. Use `solve`.")
        require(
            self.claim.expiry == self.periods,
            f"On a tree the claim's expiry counts periods, so it must be whole, not {self.claim.expiry:g}.",
        )
        require(
            self.down < 1 + self.risk_free < self.up,
            f"The tree has an arbitrage: 1 + risk_free ({1 + self.risk_free:g}) must lie strictly between "
            f"down ({self.down:g}) and up ({self.up:g}).",
        )
        require(
            self._accrual > 0,
            f"The rates and the collateral fraction give a discount rate of {self._accrual - 1:.0%} a period. "
            "It must be above -100%.",
        )
        require(
            self.periods * max(abs(math.log(x)) for x in (self.up, self.down, self._accrual)) < _LARGEST_LOG_MOVE,
            f"The tree overflows in {self.periods} periods. Give `up`, `down` and the rates for one period.",
        )

    @property
    def periods(self) -> int:
        return int(self.claim.expiry)

    @property
    def up_probability(self) -> float:
        return (1 + self.risk_free - self.down) / (self.up - self.down)

    @property
    def value(self) -> float:
        return float(self._values[0][0])

    def nodes(self) -> pd.DataFrame:
        """Every node, by `period` and number of `ups` (Tables 1 and 2)."""
        chances, rows = np.ones(1), []
        for period, values in enumerate(self._values):
            columns = {"period": period, "ups": np.arange(period + 1), "spot": self._spots(period)}
            columns |= {"probability": chances, "value": values, "collateral": self.collateral_fraction * values}
            rows.append(pd.DataFrame(columns | {"delta": self._deltas(period)}))
            chances = np.convolve(chances, [1 - self.up_probability, self.up_probability])
        return pd.concat(rows).set_index(["period", "ups"])

    def replication(self, path: str) -> pd.DataFrame:
        """The self-financing hedge along a path such as "udu", after each period's rebalancing (Tables 3 to 6).

        It starts from the whole premium, so it runs ahead of the claim by the compounded `collateral_cost`.
        """
        require(
            isinstance(path, str) and set(path) <= {"u", "d"} and len(path) <= self.periods,
            f"path must be at most {self.periods} letters, each 'u' or 'd', not {path!r}.",
        )
        bank, units, collateral, accrued_cost, rows = self.value, 0.0, 0.0, 0.0, []
        for period in range(len(path) + 1):
            ups = path[:period].count("u")
            spot, delta, value = self._spots(period)[ups], self._deltas(period)[ups], self._values[period][ups]
            cost = (self.risk_free - self.collateral_rate) * collateral
            accrued_cost = accrued_cost * (1 + self.risk_free) + cost
            bank -= (delta - units) * spot
            portfolio = delta * spot + bank
            rows.append((spot, delta, bank, portfolio, cost, accrued_cost, portfolio - accrued_cost, value))
            bank, units, collateral = bank * (1 + self.risk_free), delta, self.collateral_fraction * value
        names = ["spot", "delta", "bank_account", "portfolio", "collateral_cost", "accrued_cost", "replica", "value"]
        return pd.DataFrame(rows, columns=names).rename_axis("period")

    @property
    def _accrual(self) -> float:
        return 1 + self.risk_free + self.collateral_fraction * (self.collateral_rate - self.risk_free)

    @cached_property
    def _values(self) -> list[Floats]:
        """Eq. 7, by period."""
        chance, values = self.up_probability, [self.claim.payoff(self._spots(self.periods))]
        for _ in range(self.periods):
            values.append((chance * values[-1][1:] + (1 - chance) * values[-1][:-1]) / self._accrual)
        return values[::-1]

    def _spots(self, period: int) -> Floats:
        ups = np.arange(period + 1.0)
        return self.spot * self.up**ups * self.down ** (period - ups)

    def _deltas(self, period: int) -> Floats:
        """Eq. 3. At expiry, the units that the claim delivers."""
        if period < self.periods:
            return np.diff(self._values[period + 1]) / np.diff(self._spots(period + 1))
        delivers = (self._values[period] != 0) | (self.claim.kind == "forward")
        return np.where(delivers, self.claim.quantity * self.claim.direction, 0.0)
