"""A Gaussian funding spread, and what it does to forwards and smiles without a CSA (Piterbarg 2010)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ratesxva.arrays import Floats
from ratesxva.errors import InputError, check_range, listed, require
from ratesxva.models.mean_reversion import decay_integral, double_decay_integral, gauss_points
from ratesxva.models.vanilla import black, implied_deviation


@dataclass(frozen=True)
class Smile:
    """Undiscounted non-CSA puts, and their Black vols at the CSA forward: from eq. 15's density, and exactly."""

    strike: Floats
    put: Floats
    volatility: Floats
    exact_put: Floats
    exact_volatility: Floats


@dataclass(frozen=True, kw_only=True)
class FundingModel:
    """The borrowing spread as a Hull-White process, fitted to today's funding curve.

    `volatility` is normal, and `correlation` is with the rate or asset being valued. Times are in years. Methods take
    floats or arrays.
    """

    volatility: float = 0.0
    mean_reversion: float = 0.05
    correlation: float = 0.0

    def __post_init__(self) -> None:
        check_range("funding volatility", self.volatility, 0, 0.1, "It is a normal vol: 150bp is 0.015.")
        check_range("funding mean reversion", self.mean_reversion, 0, 5, "It is a decimal: 5% is 0.05.")
        check_range("funding correlation", self.correlation, -1, 1, "It is a decimal: 40% is 0.4.")

    @property
    def covariance(self) -> float:
        """With a unit Brownian motion of the rate or asset."""
        return self.correlation * self.volatility

    def spread_drift(
        self, time: ArrayLike, *, rate_volatility: float = 0.0, rate_mean_reversion: float = 0.0
    ) -> Floats:
        """The fit: the spread's risk-neutral mean less today's forward spread, beside a Hull-White OIS rate."""
        check_range("rate_volatility", rate_volatility, 0, 0.1)
        check_range("rate_mean_reversion", rate_mean_reversion, -0.1, 5)
        years = _at_least_zero("time", time)
        own, rate = (decay_integral(speed, years) for speed in (self.mean_reversion, rate_mean_reversion))
        return (self.volatility * own) ** 2 / 2 + self.covariance * rate_volatility * own * rate

    def forward_convexity(
        self,
        normal_volatility: ArrayLike,
        fixing: ArrayLike,
        payment: ArrayLike | None = None,
        *,
        last_fixing: ArrayLike | None = None,
    ) -> Floats:
        """Non-CSA less CSA forward of a Gaussian rate (eq. 13), paid at `payment` or else at its fixing.

        A compounded rate fixes evenly from `fixing` to `last_fixing`.
        """
        first = _at_least_zero("fixing", fixing)
        last = first if last_fixing is None else _at_least_zero("last_fixing", last_fixing)
        paid = last if payment is None else _at_least_zero("payment", payment)
        require(np.all((first <= last) & (last <= paid)), "a rate must fix before it is paid.")
        speed, delay = self.mean_reversion, paid - first
        exposure = first * decay_integral(speed, delay) + np.exp(-speed * delay) * double_decay_integral(speed, first)
        if last_fixing is not None:
            parts, weights = gauss_points(np.zeros(()), np.ones(()), 6)
            for part, weight in zip(parts, weights, strict=True):
                exposure += weight * (last - first) * (1 - part) * decay_integral(speed, delay - part * (last - first))
        return -self.covariance * _at_least_zero("normal_volatility", normal_volatility) * exposure + 0.0

    def asset_convexity(self, volatility: ArrayLike, expiry: ArrayLike) -> Floats:
        """Non-CSA over CSA forward of a lognormal asset, less 1 (eq. 16)."""
        return np.expm1(
            self.forward_convexity(_at_least_zero("volatility", volatility), _at_least_zero("expiry", expiry))
        )

    def asset_forward(self, csa_forward: ArrayLike, volatility: ArrayLike, expiry: ArrayLike) -> Floats:
        """The non-CSA forward (eq. 9 and 16). The CSA forward is the spot grown at the repo rate less dividends."""
        return _at_least_zero("csa_forward", csa_forward) * (1 + self.asset_convexity(volatility, expiry))

    def zero_strike_call(
        self, csa_forward: ArrayLike, volatility: ArrayLike, expiry: ArrayLike, *, funding_rate: float
    ) -> Floats:
        """An uncollateralised promise to deliver the asset. `funding_rate` is the continuous zero rate to `expiry`."""
        check_range("funding_rate", funding_rate, -1, 1, "It is a decimal: 3% is 0.03.")
        forward = self.asset_forward(csa_forward, volatility, expiry)
        return forward * np.exp(-funding_rate * np.asarray(expiry, dtype=float))

    def smile(self, strikes: ArrayLike, *, csa_forward: float, volatility: float, expiry: float) -> Smile:
        """What a flat CSA vol becomes without a CSA (eq. 14 and 15)."""
        for name, value, most in (
            ("csa_forward", csa_forward, 1e18),
            ("volatility", volatility, 2),
            ("expiry", expiry, 100),
        ):
            check_range(name, value, 1e-6, most)
        strike = np.atleast_1d(_at_least_zero("strikes", strikes))
        forward, deviation = np.asarray(float(csa_forward)), volatility * np.sqrt(expiry)
        shift = self.asset_convexity(volatility, expiry)
        tilt = shift / np.expm1(deviation**2)  # α1 times the forward
        # Weighting a lognormal density by the asset itself raises its mean by exp(variance).
        plain, weighted = (black(forward * np.exp(drift), strike, deviation, -1) for drift in (0, deviation**2))
        puts = (1 - tilt) * plain + tilt * weighted, black(forward * (1 + shift), strike, deviation, -1)
        vols = [implied_deviation(put, forward, strike, -1) / np.sqrt(expiry) for put in puts]
        if (unpriced := np.isnan(vols[0] + vols[1])).any():
            raise InputError(
                f"strikes: at {listed(strike[unpriced], most=4)} no Black vol at the CSA forward gives the non-CSA "
                "put. Choose strikes nearer the forward."
            )
        return Smile(strike, puts[0], vols[0], puts[1], vols[1])

    def describe(self) -> str:
        return (
            f"The funding spread has a vol of {self.volatility:.2%}, a mean reversion of {self.mean_reversion:g} and "
            f"a correlation with rates of {self.correlation:g}."
        )


def _at_least_zero(name: str, given: ArrayLike) -> Floats:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of them, not {given!r}.") from None
    require(np.all((values >= 0) & np.isfinite(values)), f"{name} must be finite and not negative.")
    return values
