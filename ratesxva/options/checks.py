"""Checks on single numbers, worded alike."""

import math
from numbers import Real

from ratesxva.errors import require

_LARGEST_EXPONENT = 100


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def require_finite(**values: float) -> None:
    for name, value in values.items():
        require(is_number(value) and math.isfinite(value), f"{name} must be a finite number, not {value!r}.")


def require_positive(**values: float) -> None:
    require_finite(**values)
    for name, value in values.items():
        require(value > 0, f"{name} must be above zero, not {value:g}.")


def require_non_negative(**values: float) -> None:
    require_finite(**values)
    for name, value in values.items():
        require(value >= 0, f"{name} must be zero or more, not {value:g}.")


def require_share(**values: float) -> None:
    require_finite(**values)
    for name, value in values.items():
        require(0 <= value <= 1, f"{name} must lie between 0 and 1, not {value:g}.")


def require_exponent(exponent: float) -> None:
    """Stops an overflow, whose usual cause is a wrong unit."""
    require(
        abs(exponent) < _LARGEST_EXPONENT,
        f"These inputs compound to exp({exponent:.0f}). Give rates and vols as decimals, and times in years.",
    )
