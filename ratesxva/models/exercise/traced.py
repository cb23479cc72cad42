"""The few operations that autograd lacks. A traced array may be a plain one, or one whose derivative is being taken."""

from typing import Any, TypeAlias

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive
from autograd.tracer import getval
from scipy.special import ndtr

from ratesxva.arrays import Floats, Ints, sum_by

Traced: TypeAlias = Any


def plain(values: Traced) -> Floats:
    """The same numbers, as a constant."""
    return getval(values)


def density(x: Traced) -> Traced:
    return anp.exp(-0.5 * x * x) / np.sqrt(2 * np.pi)


def _totals(values: Floats, owner: Ints, size: int) -> Floats:
    if values.ndim == 1:
        return sum_by(owner, values, size)
    return np.column_stack([sum_by(owner, column, size) for column in values.T])


cdf = primitive(lambda x: ndtr(x))
totals = primitive(_totals)  # as `sum_by`, for rows too
defvjp(cdf, lambda _, x: lambda by_result: by_result * density(x))
defvjp(totals, lambda _, values, owner, size: lambda by_result: by_result[owner])


def expected_gain(mean: Traced, deviation: Traced) -> Traced:
    """Bachelier's formula: the mean of a normal variable's positive part."""
    distance = mean / deviation
    return mean * cdf(distance) + deviation * density(distance)


def covariance(one: Traced, matrices: Traced, other: Traced) -> Traced:
    """Row by row."""
    return anp.sum(one[:, :, None] * matrices * other[:, None, :], axis=(1, 2))
