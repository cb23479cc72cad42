"""The asset, the rates and the claim. Rates and vols are decimals; times are years."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal, Self

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.errors import require
from ratesxva.options.checks import require_finite, require_non_negative, require_positive


@dataclass(frozen=True)
class Asset:
    """A lognormal asset with a continuous yield (Castagna 2013, eq. 9)."""

    spot: float
    volatility: float
    _: KW_ONLY
    dividend_yield: float = 0.0

    def __post_init__(self) -> None:
        require_positive(spot=self.spot)
        require_non_negative(volatility=self.volatility)
        require_finite(dividend_yield=self.dividend_yield)


@dataclass(frozen=True)
class Rates:
    """Flat, continuously compounded rates. `collateral`, `borrowing` and `lending` are risk-free unless given.

    Without `repo`, the asset in the hedge is paid for out of the cash account.
    """

    risk_free: float
    _: KW_ONLY
    collateral: float | None = None
    borrowing: float | None = None
    lending: float | None = None
    repo: float | None = None

    def __post_init__(self) -> None:
        require_finite(risk_free=self.risk_free)
        require_finite(**{name: rate for name, rate in vars(self).items() if rate is not None})

    @classmethod
    def one_funding_rate(cls, *, collateral: float, funding: float, repo: float) -> Self:
        """Piterbarg's and Fung's setting: collateral is risk-free, and cash earns or costs `funding` alike."""
        require_finite(collateral=collateral, funding=funding, repo=repo)
        return cls(collateral, collateral=collateral, borrowing=funding, lending=funding, repo=repo)

    @property
    def on_collateral(self) -> float:
        return self.risk_free if self.collateral is None else self.collateral

    @property
    def on_borrowing(self) -> float:
        return self.risk_free if self.borrowing is None else self.borrowing

    @property
    def on_lending(self) -> float:
        return self.risk_free if self.lending is None else self.lending


@dataclass(frozen=True)
class Claim:
    """A call, put or forward to replicate. A negative `quantity` is short.

    A barrier is watched continuously and knocks the claim out with no rebate.
    """

    kind: Literal["call", "put", "forward"]
    strike: float
    expiry: float
    _: KW_ONLY
    quantity: float = 1.0
    lower_barrier: float | None = None
    upper_barrier: float | None = None
    american: bool = False

    def __post_init__(self) -> None:
        require(self.kind in ("call", "put", "forward"), f"kind must be 'call', 'put' or 'forward', not {self.kind!r}.")
        require_non_negative(strike=self.strike)
        require_positive(expiry=self.expiry)
        require_finite(quantity=self.quantity)
        for name, level in (("lower_barrier", self.lower_barrier), ("upper_barrier", self.upper_barrier)):
            if level is not None:
                require_positive(**{name: level})
        lower, upper = self.alive_between
        require(lower < upper, f"lower_barrier ({lower:g}) must be below upper_barrier ({upper:g}).")
        require(isinstance(self.american, bool | np.bool_), f"american must be True or False, not {self.american!r}.")
        require(not (self.american and self.kind == "forward"), "A forward has no early exercise. Drop `american`.")

    @property
    def alive_between(self) -> tuple[float, float]:
        return self.lower_barrier or 0.0, self.upper_barrier or np.inf

    @property
    def is_vanilla(self) -> bool:
        """European, with no barrier."""
        return not self.american and self.lower_barrier is None and self.upper_barrier is None

    @property
    def direction(self) -> float:
        """1 if one unit's payoff rises with the asset, else -1."""
        return -1.0 if self.kind == "put" else 1.0

    def payoff(self, spots: Floats) -> Floats:
        """What exercise pays, barriers aside."""
        gain = self.direction * (spots - self.strike)
        return self.quantity * (gain if self.kind == "forward" else np.maximum(gain, 0))


def cash_account(rates: Rates, value: Floats, collateral: Floats, hedge: Floats) -> Floats:
    """Lent if positive, borrowed if negative (Castagna 2013, eq. 21 and 44). `hedge` is delta times spot."""
    return value - collateral - (hedge if rates.repo is None else 0)
