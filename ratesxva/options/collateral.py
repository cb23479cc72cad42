"""Rules that turn a claim's value into the collateral held against it, negative when posted."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.errors import InputError, require
from ratesxva.options.checks import is_number, require_non_negative

Rule: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Collateral:
    """`fraction` of the value beyond the thresholds. A party whose threshold is `math.inf` never posts."""

    fraction: float = 1.0
    _: KW_ONLY
    own_threshold: float = 0.0
    counterparty_threshold: float = 0.0

    def __post_init__(self) -> None:
        require_non_negative(**{"The collateral fraction": self.fraction})
        for name in ("own_threshold", "counterparty_threshold"):
            level = getattr(self, name)
            require(is_number(level) and level >= 0, f"{name} must be zero or more, or math.inf, not {level!r}.")

    def __call__(self, value: Floats) -> Floats:
        received = np.maximum(value - self.counterparty_threshold, 0)
        return self.fraction * (received + np.minimum(value + self.own_threshold, 0))


def as_rule(collateral: float | Rule) -> Rule:
    """A number is a fraction. A caller's own function has each of its answers checked."""
    if isinstance(collateral, Collateral):
        return collateral
    if not callable(collateral):
        return Collateral(collateral)

    def checked(value: Floats) -> Floats:
        problem = "The collateral rule must take an array of values and return one finite amount for each."
        try:
            held = np.asarray(collateral(value.copy()), dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"{problem} It raised: {error}") from error
        require(held.shape == value.shape and np.isfinite(held).all(), problem)
        return held

    return checked


def constant_fraction(rule: Rule, signs: tuple[float, ...]) -> float | None:
    """Collateral over value, if that is one number for all values with these signs."""
    if not isinstance(rule, Collateral):
        return None
    thresholds = {rule.counterparty_threshold if sign > 0 else rule.own_threshold for sign in signs}
    if rule.fraction == 0 or thresholds == {math.inf}:
        return 0.0
    return rule.fraction if thresholds == {0} else None
