"""Integrals of a decaying shock, exact as the speed of mean reversion goes to zero."""

import numpy as np

from ratesxva.arrays import Floats


def decay_integral(speed: float, time: Floats) -> Floats:
    """b(t) = (1 - exp(-speed t)) / speed."""
    return -np.expm1(-speed * time) / speed if abs(speed) > 1e-100 else 1.0 * time


def decay_integrals(speeds: Floats, time: Floats) -> Floats:
    """`decay_integral` for an array of speeds, whose axes follow those of `time`."""
    speeds = np.where(speeds == 0, 1e-100, speeds)
    return -np.expm1(-np.multiply.outer(time, speeds)) / speeds


def double_decay_integral(speed: float, time: Floats) -> Floats:
    """The integral of b from 0 to t: (t - b(t)) / speed."""
    x = speed * time
    series = time**2 / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5 * (1 - x / 6 * (1 - x / 7)))))
    return np.where(np.abs(x) < 0.01, series, (time - decay_integral(speed, time)) / (speed or 1))


def gauss_points(start: Floats, end: Floats, count: int = 12) -> tuple[Floats, Floats]:
    """Gauss-Legendre points and weights on each span, along a new last axis."""
    points, weights = np.polynomial.legendre.leggauss(count)
    half = (end - start)[..., None] / 2
    return start[..., None] + half * (1 + points), half * weights
