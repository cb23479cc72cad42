"""Undiscounted option values under Black's and Bachelier's models."""

import numpy as np

from ratesxva.arrays import Floats

_TINY = 1e-100  # stands in for a zero deviation or strike, where the formulas reach their limits


def normal_cdf(x: Floats) -> Floats:
    from scipy.special import ndtr

    return ndtr(x)


def normal_density(x: Floats) -> Floats:
    return np.exp(-0.5 * x * x) / np.sqrt(2 * np.pi)


def bachelier(forward: Floats, strike: Floats, deviation: Floats, sign: Floats | float = 1.0) -> Floats:
    """A call (`sign` 1) or put (-1). `deviation` is the normal vol times the root of the expiry."""
    payoff = sign * (forward - strike)
    distance = payoff / np.maximum(deviation, _TINY)
    return payoff * normal_cdf(distance) + deviation * normal_density(distance)


def black(forward: Floats, strike: Floats, deviation: Floats, sign: Floats | float = 1.0) -> Floats:
    """A call (`sign` 1) or put (-1). `deviation` is the lognormal vol times the root of the expiry."""
    log_moneyness = np.log(np.maximum(forward, _TINY) / np.maximum(strike, _TINY))
    upper = log_moneyness / np.maximum(deviation, _TINY) + deviation / 2
    value = sign * (forward * normal_cdf(sign * upper) - strike * normal_cdf(sign * (upper - deviation)))
    return np.where((deviation > 0) & (strike > 0), value, np.maximum(sign * (forward - strike), 0))


def normal_from_black(forward: Floats, volatility: Floats, expiry: Floats) -> Floats:
    """The normal vol that gives an at-the-money option the price it has at a lognormal one."""
    root = np.sqrt(np.maximum(expiry, 1e-8))
    return forward * (2 * normal_cdf(volatility * root / 2) - 1) * np.sqrt(2 * np.pi) / root


def implied_deviation(price: Floats, forward: Floats, strike: Floats, sign: float) -> Floats:
    """Inverts `black` by bisection. NaN where no deviation gives the price."""
    low, high = np.zeros_like(price), np.full_like(price, 20.0)
    possible = (price > black(forward, strike, low, sign)) & (price < black(forward, strike, high, sign))
    for _ in range(60):
        middle = (low + high) / 2
        below = black(forward, strike, middle, sign) < price
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.where(possible, low, np.nan)
