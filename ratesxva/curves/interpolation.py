"""Interpolation of log discount factors. Every scheme is linear in the nodes, which gives exact Jacobians."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from ratesxva.arrays import Floats, Ints, ratio
from ratesxva.conventions.dates import DAYS_PER_YEAR, day_number, to_date
from ratesxva.conventions.tenors import Tenor


@dataclass(frozen=True)
class Interpolation:
    """Flat forwards up to `switch` and a natural cubic spline beyond. `None` never switches.

    `on_zero_rates` is instead linear in the zero rate.
    """

    switch: dt.date | Tenor | None = None
    on_zero_rates: bool = False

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
        elif not switch and name == "linear-zero":
            return cls(on_zero_rates=True)
        raise ValueError(
            f"{text!r} is not log-linear, log-cubic, linear-zero, or mixed:DATE such as mixed:2026-06-17 or mixed:2Y"
        )

    def smooth_from(self, today: int) -> float:
        """In years from today."""
        if self.switch is None:
            return np.inf
        day = self.switch.after(today) if isinstance(self.switch, Tenor) else day_number(self.switch)
        return (day - today) / DAYS_PER_YEAR

    def label(self, today: int) -> str:
        if self.on_zero_rates:
            return "linear-zero"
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


def node_weights(knots: Floats, segment: Ints, along: Floats, *, on_zero_rates: bool) -> tuple[Floats, Floats]:
    """Weights of the log discount factors at a segment's ends.

    Linear zero rates are flat up to the first pillar, and beyond the last its instantaneous forward carries on.
    """
    if not on_zero_rates:
        return 1 - along, along
    left, right = knots[segment], knots[segment + 1]
    time = left + along * (right - left)
    left_share = np.where(left > 0, (1 - along) * np.minimum(time, right), 0)
    return ratio(left_share, left), (time - left_share) / right


def curvature_weights(width: Floats, along: Floats) -> tuple[Floats, Floats]:
    """Weights of the second derivatives at a segment's ends. Beyond the last knot its slope carries on."""
    scale, rest = width * width / 6, 1 - along
    inside = along <= 1
    return scale * np.where(inside, rest**3 - rest, -rest), scale * np.where(inside, along**3 - along, 0)


@dataclass(frozen=True)
class Jumps:
    """Each lowers the log discount factor by its `size`, over the one night from its `start` to its `end`."""

    start: Floats
    end: Floats
    size: Floats

    def weights(self, times: Floats) -> Floats:
        """The derivative of the log discount factor by each size, on a new last axis."""
        return -np.clip((np.asarray(times)[..., None] - self.start) / (self.end - self.start), 0, 1)

    def log_discount(self, times: Floats) -> Floats:
        return self.weights(times) @ self.size


@dataclass(frozen=True)
class TermStructure:
    """Log discount factors against time in years. The first knot is time 0, with value 0.

    Any `jumps` come on top of what is interpolated.
    """

    knots: Floats
    values: Floats
    smooth_from: float = np.inf
    on_zero_rates: bool = False
    jumps: Jumps | None = None

    @classmethod
    def through(cls, times: Floats, log_discounts: Floats, smooth_from: float = np.inf) -> "TermStructure":
        return cls(np.concatenate([[0.0], times]), np.concatenate([[0.0], log_discounts]), smooth_from)

    @classmethod
    def flat(cls, rate: float) -> "TermStructure":
        return cls(np.array([0.0, 1.0]), np.array([0.0, -rate]))

    @property
    def size(self) -> int:
        """The number of its parameters: the nodes after the first, and then the jumps."""
        return len(self.knots) - 1 + (len(self.jumps.size) if self.jumps else 0)

    def moved(self, by: Floats) -> "TermStructure":
        nodes, sizes = np.split(by, [len(self.knots) - 1])
        jumps = self.jumps and replace(self.jumps, size=self.jumps.size + sizes)
        return replace(self, values=self.values + np.append(0, nodes), jumps=jumps)

    def log_discount(self, times: Floats) -> Floats:
        smooth = self._interpolate(self.values, times)
        return smooth + self.jumps.log_discount(times) if self.jumps else smooth

    def weights(self, times: Floats) -> Floats:
        """The derivative of `log_discount` by each parameter, shape (times, size)."""
        by_node = self._interpolate(np.eye(len(self.knots))[1:], times).T
        return np.hstack([by_node, self.jumps.weights(times)]) if self.jumps else by_node

    def _interpolate(self, values: Floats, times: Floats) -> Floats:
        segment, along = segments(self.knots, times)
        on_left, on_right = node_weights(self.knots, segment, along, on_zero_rates=self.on_zero_rates)
        result = values[..., segment] * on_left + values[..., segment + 1] * on_right
        matrix = curvature_matrix(self.knots, self.smooth_from)
        if matrix is not None:
            curvature = values @ matrix.T
            left, right = curvature_weights(np.diff(self.knots)[segment], along)
            result += curvature[..., segment] * left + curvature[..., segment + 1] * right
        return result
