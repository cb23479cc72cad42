"""Seeded paths of X = ∫ exp(a t) dW on every day, which depend on neither the trades nor the grid nor the vol.

A Brownian bridge halves spans of 2^k days. Its most important points take scrambled Sobol numbers, and the rest
pseudo-random ones. Path p belongs to scramble p % SCRAMBLES, and scrambles share no numbers.
"""

from collections import OrderedDict
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ratesxva.arrays import Floats, Ints, Singles, runs
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.models.hull_white import loading, unit_variance
from ratesxva.models.mean_reversion import decay_integral

SCRAMBLES = 16
SEGMENT = 128  # days drawn at a time
HORIZON = 320 * SEGMENT  # past the longest trade, its margin period and one grid step
_DAYS = 1 << 16
_FIRST_POINT = 2048
_SOBOL_POINTS = 32
_CACHE_BYTES = 512 << 20


class Brownian:
    def __init__(self, paths: int, seed: int, mean_reversion: float, is_reused: bool) -> None:
        """`is_reused` keeps as many segments as the cache allows, for later netting sets or quotes."""
        self.paths, self.seed, self.mean_reversion, self._is_reused = paths, seed, mean_reversion, is_reused
        self._clock = unit_variance(mean_reversion, np.arange(_DAYS + 1))
        self._points = {0: np.zeros(paths, dtype=np.float32)}
        self._segments: OrderedDict[int, Singles] = OrderedDict()
        self._most_segments = max(is_reused * _CACHE_BYTES // (4 * SEGMENT * paths), 12)
        self._boundaries: dict[float | None, list[Floats]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, or a pickle, starts with nothing drawn."""
        return Brownian, (self.paths, self.seed, self.mean_reversion, self._is_reused)

    def at(self, days: Ints) -> Singles:
        """X, shape (days, paths)."""
        rows = np.empty((len(days), self.paths), dtype=np.float32)
        for number, own in runs(days // SEGMENT):
            np.take(self._segment(number), days[own] % SEGMENT, axis=0, out=rows[own], mode="clip")
        return rows

    def loaded(self, days: Ints) -> Floats:
        """∫ H dX, with H at the end of each day."""
        return self._integral(days, None, lambda ends: loading(self.mean_reversion, ends))

    def decayed(self, days: Ints, speed: float) -> Floats:
        """The mean of ∫ exp(-speed (t - u)) dW(u), given the daily path."""
        own = self.mean_reversion
        share = decay_integral(speed + own, np.array(1 / DAYS_PER_YEAR)) / decay_integral(
            2 * own, np.array(1 / DAYS_PER_YEAR)
        )
        return self._integral(days, speed, lambda ends: share * np.exp(-own * ends / DAYS_PER_YEAR))

    def _integral(self, days: Ints, speed: float | None, weight: Callable[[Ints], Floats]) -> Floats:
        """Sums weight(d) (X(d) - X(d - 1)), decayed. Summation by parts keeps the weights on X small."""
        decay = np.exp(-(speed or 0) / DAYS_PER_YEAR)
        boundaries = self._boundaries.setdefault(speed, [np.zeros(self.paths)])

        def rest(number: int, offsets: Ints) -> Floats:
            steps = np.arange(offsets.max())
            by_parts = decay * weight(number * SEGMENT + steps) - weight(number * SEGMENT + steps + 1)
            age = offsets[:, None] - 1 - steps
            matrix = np.where(age >= 0, by_parts * decay ** np.abs(age), 0).astype(np.float32)
            return matrix @ self._segment(number)[: len(steps)] + boundaries[number] * (
                decay ** offsets[:, None] if speed else 1
            )

        rows = np.empty((len(days), self.paths))
        for number, own in runs(days // SEGMENT):
            while len(boundaries) <= number:
                boundaries.append(rest(len(boundaries) - 1, np.array([SEGMENT]))[0])
            np.multiply(self.at(days[own]), weight(days[own])[:, None], out=rows[own])
            rows[own] += rest(number, days[own] % SEGMENT)
        return rows

    def _segment(self, number: int) -> Singles:
        if number not in self._segments:
            if len(self._segments) >= self._most_segments:
                self._segments.popitem(last=False)
            self._segments[number] = self._bridged(number * SEGMENT)
        self._segments.move_to_end(number)
        return self._segments[number]

    def _bridged(self, first: int) -> Singles:
        rows = np.empty((SEGMENT + 1, self.paths), dtype=np.float32)
        rows[0], rows[-1], step = self._point(first), self._point(first + SEGMENT), SEGMENT // 2
        while step:
            days = np.arange(first + step, first + SEGMENT, 2 * step)
            self._between(days, step, rows[: -1 : 2 * step], rows[2 * step :: 2 * step], rows[step :: 2 * step])
            step //= 2
        return rows

    def _point(self, day: int) -> Singles:
        if day not in self._points:
            step, row = day & -day, np.empty((1, self.paths), dtype=np.float32)
            if day == step and day >= _FIRST_POINT:
                before = day // 2 * (day > _FIRST_POINT)
                row[:] = self._point(before) + self._normals(np.array([day])) * np.sqrt(
                    self._clock[day] - self._clock[before]
                )
            else:
                self._between(np.array([day]), step, self._point(day - step), self._point(day + step), row)
            self._points[day] = row[0]
        return self._points[day]

    def _between(self, days: Ints, step: int, left: Singles, right: Singles, out: Singles) -> None:
        before, after = self._clock[days] - self._clock[days - step], self._clock[days + step] - self._clock[days]
        noise = self._normals(days)
        noise *= np.sqrt(before * after / (before + after)).astype(np.float32)[:, None]
        np.subtract(right, left, out=out)
        out *= (before / (before + after)).astype(np.float32)[:, None]
        out += left
        out += noise

    def _normals(self, days: Ints) -> Singles:
        windows, offsets = self._pool
        rows = windows[offsets[days]]
        if days[0] % 16 == 0:
            for place, day in enumerate(days.tolist()):
                if day in self._sobol:
                    rows[place] = self._sobol[day]
        return rows

    @cached_property
    def _pool(self) -> tuple[Singles, Ints]:
        """Each day reads its own window of one pool, so a path's numbers are independent and cost nothing to draw."""
        generator, stride = np.random.default_rng([self.seed, 0]), SCRAMBLES * min(1 + self.paths // 8192, 8)
        offsets = generator.permutation(_DAYS + 1) * stride
        pool = generator.standard_normal(_DAYS * stride + self.paths, dtype=np.float32)
        return sliding_window_view(pool, self.paths), offsets

    @cached_property
    def _sobol(self) -> dict[int, Singles]:
        """Owen-scrambled, by QuantLib: importing scipy's generator takes longer than most whole runs."""
        import QuantLib as ql

        days = np.arange(16, 1 << 15, 16)
        chosen = days[np.argsort(-(days & -days) / (days + 512) ** 1.25, kind="stable")[:_SOBOL_POINTS]]
        numbers = np.empty((self.paths // SCRAMBLES, SCRAMBLES, _SOBOL_POINTS), dtype=np.float32)
        for scramble, seed in enumerate(np.random.default_rng([self.seed, 1]).integers(1, 1 << 31, SCRAMBLES).tolist()):
            sequence = ql.InvCumulativeBurley2020SobolGaussianRsg(
                ql.Burley2020SobolRsg(_SOBOL_POINTS, 1, ql.SobolRsg.JoeKuoD7, seed)
            )
            numbers[:, scramble] = [sequence.nextSequence().value() for _ in range(len(numbers))]
        return dict(zip(chosen.tolist(), np.clip(numbers.reshape(self.paths, -1).T, -7, 7).copy(), strict=True))
