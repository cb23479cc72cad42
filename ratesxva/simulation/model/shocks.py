"""Seeded daily shocks to the model's drivers, which depend on neither the trades nor the grid nor the vols.

A Brownian bridge fixes each driver at the ends of segments of days. Its most important points take scrambled Sobol
numbers, and everything else pseudo-random ones. The paths are laid out scramble by scramble, and scrambles share no
numbers.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import Singles

SCRAMBLES = 16
SEGMENT = 32  # days
HORIZON = 1280 * SEGMENT  # past the longest trade, its margin period and one grid step
_FIRST_POINT, _LAST_POINT = 64, 2048  # of the bridge, in segments
_SOBOL_POINTS, _SOBOL_POINTS_PER_FURTHER_DRIVER = 32, 12
_DRIVER_IMPORTANCE = np.array([1, 0.2, 0.05, 0.02])


@dataclass(frozen=True)
class _Pool:
    """Each draw reads its own window of one pool, so a path's numbers are independent and cost nothing to draw."""

    numbers: Singles  # shape (drivers, scrambles, pool)
    width: int
    offsets: list[int]  # of each segment's first day
    day_gap: int  # between the offsets of one segment's days
    point_offsets: list[int]
    segment_totals: Singles  # by the first day's offset

    @classmethod
    def of(cls, paths: int, seed: int, drivers: int) -> "_Pool":
        generator, stride, width = np.random.default_rng([seed, 0]), min(1 + paths // 8192, 8), paths // SCRAMBLES
        offsets = stride * generator.permutation(HORIZON // SEGMENT)
        point_offsets, day_gap = stride * (HORIZON + generator.permutation(_LAST_POINT + 1)), stride * len(offsets)
        numbers = generator.standard_normal((drivers, SCRAMBLES, point_offsets.max() + width), dtype=np.float32)
        totals = np.sum([numbers[:, :, day * day_gap :][:, :, : day_gap + width] for day in range(SEGMENT)], axis=0)
        return cls(numbers, width, offsets.tolist(), day_gap, point_offsets.tolist(), totals)

    def window(self, offset: int) -> Singles:
        return self.numbers[:, :, offset : offset + self.width]


class Shocks:
    def __init__(self, paths: int, seed: int, drivers: int) -> None:
        self.paths, self.seed, self.drivers = paths, seed, drivers
        self._points = {0: np.zeros((drivers, paths), dtype=np.float32)}

    def noise(self, day: int) -> Singles:
        """Shape (drivers, scrambles, paths in each). With its segment's `shift` added, it is that day's shock."""
        number, place = divmod(day, SEGMENT)
        return self._pool.window(self._pool.offsets[number] + place * self._pool.day_gap)

    def shift(self, number: int) -> Singles:
        """What makes a segment's noise add up to the bridge's move. The shocks stay independent standard normals."""
        first = self._pool.offsets[number]
        total = self._pool.segment_totals[:, :, first : first + self._pool.width].reshape(self.drivers, self.paths)
        return np.divide(self._point(number + 1) - self._point(number) - total, SEGMENT)

    def _point(self, segments: int) -> Singles:
        """The sum of the shocks over that many segments."""
        if segments not in self._points:
            span = segments & -segments
            if segments == span and segments >= _FIRST_POINT:
                earlier = segments // 2 if segments > _FIRST_POINT else 0
                mean, days = self._point(earlier), (segments - earlier) * SEGMENT
            else:
                mean, days = (self._point(segments - span) + self._point(segments + span)) / 2, span * SEGMENT // 2
            noise = self._pool.window(self._pool.point_offsets[segments]).copy().reshape(self.drivers, self.paths)
            for driver in range(self.drivers):
                noise[driver] = self._sobol.get((segments, driver), noise[driver])
            self._points[segments] = mean + np.float32(days**0.5) * noise
        return self._points[segments]

    @cached_property
    def _pool(self) -> _Pool:
        return _Pool.of(self.paths, self.seed, self.drivers)

    @cached_property
    def _sobol(self) -> dict[tuple[int, int], Singles]:
        """By point and driver. Owen-scrambled, by QuantLib: scipy's generator is slow to import."""
        import QuantLib as ql

        points, count = np.arange(1, 1024), _SOBOL_POINTS + _SOBOL_POINTS_PER_FURTHER_DRIVER * (self.drivers - 1)
        importance = np.outer((points & -points) / (points + 16) ** 1.25, _DRIVER_IMPORTANCE[: self.drivers])
        place, driver = np.divmod(np.argsort(-importance, axis=None, kind="stable")[:count], self.drivers)
        numbers = np.empty((SCRAMBLES, self.paths // SCRAMBLES, count), dtype=np.float32)
        for own, seed in zip(
            numbers, np.random.default_rng([self.seed, 1]).integers(1, 1 << 31, SCRAMBLES), strict=True
        ):
            sequence = ql.InvCumulativeBurley2020SobolGaussianRsg(
                ql.Burley2020SobolRsg(count, 1, ql.SobolRsg.JoeKuoD7, int(seed))
            )
            own[:] = [sequence.nextSequence().value() for _ in range(len(own))]
        rows = np.clip(numbers.reshape(self.paths, count).T, -7, 7).copy()
        return dict(zip(zip(points[place].tolist(), driver.tolist(), strict=True), rows, strict=True))
