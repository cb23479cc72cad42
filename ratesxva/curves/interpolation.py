"""Interpolation of log discount factors. Every scheme is linear in the nodes, which gives exact Jacobians."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.conventions.dates import DAYS_PER_YEAR, day_number, to_date
from ratesxva.conventions.tenors import Tenor


@dataclass(frozen=True)
class Interpolation:
    """Flat forwards up to `switch` and a natural cubic spline beyond. `None` never switches."""

    switch: dt.date | Tenor | None = None

    @classmethod
    def parse(cls, text: str) -> "Interpolation":
        name, _, switch = text.strip().lower().replace("_", "-").partition(":")
        if name == "mixed":
            try:
                return cls(dt.date.fromisoformat(switch) if "-" in switch else Tenor.parse(switch))
            except ValueError:
                pass
        elif not switch and name in ("log-linear", "log-cubic"):
            return cls(None if name == "log-linear" else Tenor())
        raise ValueError(f"{text!r} is not log-linear, log-cubic, or mixed:DATE such as mixed:2026-06-17 or mixed:2Y")

    def smooth_from(self, today: int) -> float:
        """In years from today."""
        if self.switch is None:
            return np.inf
        day = self.switch.after(today) if isinstance(self.switch, Tenor) else day_number(self.switch)
        return (day - today) / DAYS_PER_YEAR

    def label(self, today: int) -> str:
        if self.switch is None or self.switch == Tenor():
            return "log-linear" if self.switch is None else "log-cubic"
        return f"mixed:{to_date(self.switch.after(today)) if isinstance(self.switch, Tenor) else self.switch}"


def curvature_matrix(knots: Floats, smooth_from: float) -> Floats | None:
    """Maps node values to second derivatives: a natural spline from the first knot at or after `smooth_from`.

    `None` when they are all zero.
    """
    inner = np.arange(np.searchsorted(knots, smooth_from) + 1, len(knots) - 1)
    if not len(inner):
        return None
    before, after = knots[inner] - knots[inner - 1], knots[inner + 1] - knots[inner]
    bands = np.diag((before + after) / 3) + np.diag(after[:-1] / 6, 1) + np.diag(before[1:] / 6, -1)
    slope_change = np.zeros((len(inner), len(knots)))
    for offset, weight in ((-1, 1 / before), (0, -1 / before - 1 / after), (1, 1 / after)):
        slope_change[np.arange(len(inner)), inner + offset] = weight
    matrix = np.zeros((len(knots), len(knots)))
    matrix[inner] = np.linalg.solve(bands, slope_change)
    return matrix


def segments(knots: Floats, times: Floats) -> tuple[Ints, Floats]:
    """Each time's segment and how far along it lies; above 1 beyond the last knot."""
    segment = np.searchsorted(knots[1:-1], times, side="right")
    left = knots[segment]
    return segment, (times - left) / (knots[segment + 1] - left)


def curvature_weights(width: Floats, along: Floats) -> tuple[Floats, Floats]:
    """Weights of the second derivatives at a segment's ends. Beyond the last knot its slope carries on."""
    scale, rest = width * width / 6, 1 - along
    inside = along <= 1
    return scale * np.where(inside, rest**3 - rest, -rest), scale * np.where(inside, along**3 - along, 0)


@dataclass(frozen=True)
class TermStructure:
    """Log discount factors against time in years. The first knot is time 0, with value 0."""

    knots: Floats
    values: Floats
    smooth_from: float = np.inf

    @classmethod
    def through(cls, times: Floats, log_discounts: Floats, smooth_from: float = np.inf) -> "TermStructure":
        return cls(np.concatenate([[0.0], times]), np.concatenate([[0.0], log_discounts]), smooth_from)

    @classmethod
    def flat(cls, rate: float) -> "TermStructure":
        return cls(np.array([0.0, 1.0]), np.array([0.0, -rate]))

    def log_discount(self, times: Floats) -> Floats:
        return self._interpolate(self.values, times)

    def weights(self, times: Floats) -> Floats:
        """The derivative of `log_discount` by each node after the first, shape (times, nodes)."""
        return self._interpolate(np.eye(len(self.knots))[1:], times).T

    def _interpolate(self, values: Floats, times: Floats) -> Floats:
        segment, along = segments(self.knots, times)
        result = values[..., segment] * (1 - along) + values[..., segment + 1] * along
        matrix = curvature_matrix(self.knots, self.smooth_from)
        if matrix is not None:
            curvature = values @ matrix.T
            left, right = curvature_weights(np.diff(self.knots)[segment], along)
            result += curvature[..., segment] * left + curvature[..., segment + 1] * right
        return result
