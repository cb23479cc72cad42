"""Array types, and helpers for ragged data held as flat columns with an owner."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from math import prod
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[Any]

BASIS_POINT = 1e-4
UNSET = -1  # in a column of whole numbers or days: not given
OWNER_STRIDE = 1 << 18  # `owner * OWNER_STRIDE + day` sorts by owner and then by day


@dataclass(frozen=True)
class Columns:
    """Base for a table whose fields are arrays of one length."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        """So that one table can be a column of another."""
        return self.take(rows)

    def take(self, rows: Ints | Bools | slice) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        columns = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*(own[0].stacked(own) if isinstance(own[0], Columns) else np.concatenate(own) for own in columns))


class Scratch:
    """Room for one large array at a time. Fresh memory costs more to touch than most arithmetic on it."""

    def __init__(self) -> None:
        self._room = np.empty(0)

    def empty(self, *shape: int) -> Floats:
        """It takes the place of the array that was given before."""
        if prod(shape) > len(self._room):
            self._room = np.empty(prod(shape) * 5 // 4)
        return self._room[: prod(shape)].reshape(shape)


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """Each item's owner and its position under that owner: [2, 1] gives [0, 0, 1] and [0, 1, 0]."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)


def ranges(first: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """For owners that each have `counts` rows of another table, from `first`: each such row's owner, and the row."""
    owner, place = expand(counts)
    return owner, first[owner] + place


def sum_by(owner: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(owner, values, size).astype(np.float64, copy=False)


def distinct(keys: Ints) -> Ints:
    """As np.unique, which is several times slower on keys that are nearly in order."""
    ordered = np.sort(keys)
    return ordered[is_last(ordered)]


def is_last(owner: Ints) -> Bools:
    """Marks each owner's last item. Owners are sorted."""
    last = np.ones(len(owner), dtype=bool)
    last[:-1] = owner[1:] != owner[:-1]
    return last


def is_first(owner: Ints) -> Bools:
    return is_last(owner[::-1])[::-1]


def runs(keys: Ints) -> Iterator[tuple[int, slice]]:
    """Each stretch of equal keys."""
    firsts = np.flatnonzero(is_first(keys)).tolist()
    for first, stop in zip(firsts, [*firsts[1:], len(keys)], strict=False):
        yield int(keys[first]), slice(first, stop)


def tail_sums(owner: Ints, values: Floats) -> Floats:
    """Each item plus its owner's later items. Owners are sorted.

    Owners are summed apart, so that a small trade keeps its precision beside a large one.
    """
    if not len(owner):
        return np.zeros(0)
    from_end = np.searchsorted(owner, owner, side="right") - 1 - np.arange(len(owner))
    padded = np.zeros((owner[-1] + 1, from_end.max() + 1))
    padded[owner, from_end] = values
    return padded.cumsum(axis=1)[owner, from_end]


def head_sums(owner: Ints, values: Floats) -> Floats:
    """Each item plus its owner's earlier items."""
    return tail_sums(owner.max(initial=0) - owner[::-1], values[::-1])[::-1]


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` where `bottom` is zero."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom != 0)


def bracket(knots: Floats, points: Floats) -> tuple[Ints, Ints, Floats]:
    """The knots either side of each point and the weight of the upper one; flat outside the knots."""
    place = np.interp(points, knots, np.arange(len(knots), dtype=float))
    lower = place.astype(np.int64)
    return lower, np.minimum(lower + 1, len(knots) - 1), place - lower
