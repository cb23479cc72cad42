"""Exact quantiles in the tails of many rows, several times faster than partitioning each row."""

from math import ceil

import numpy as np

from ratesxva.arrays import Floats

_MOST_FOLDS, _FEW = 16, 8


def tail_rank(confidence: float, count: int) -> int:
    """The place, in rising order, of the lower quantile among `count` values."""
    return count - ceil(confidence * count - 1e-9)


def order_statistic(rows: Floats, rank: int, *, from_top: bool = False) -> Floats:
    """Each row's value at that place in rising order, or in falling order.

    The row is folded into groups. The value at that place among the groups' extremes is a bound that few of the row's
    values pass, and only those need sorting.
    """
    count, folds = rows.shape[1], _MOST_FOLDS
    if rank < _FEW:
        return _after_striking_out(-rows if from_top else rows.copy(), rank) * (-1 if from_top else 1)
    while folds > 1 and (count % folds or count // folds < 3 * (rank + 1)):
        folds //= 2
    if folds == 1:
        place = count - 1 - rank if from_top else rank
        return np.partition(rows, place, axis=1)[:, place]
    groups = rows.reshape(len(rows), folds, -1)
    extremes = groups.max(axis=1) if from_top else groups.min(axis=1)
    extremes.sort(axis=1)
    bound = extremes[:, -1 - rank if from_top else rank]
    beyond = (rows > bound[:, None] if from_top else rows < bound[:, None]).ravel().nonzero()[0]
    ends = beyond.searchsorted(np.arange(len(rows) + 1) * count)
    counts = ends[1:] - ends[:-1]
    tails = np.empty((len(rows), max(counts.max(), rank + 1)))
    tails[:] = bound[:, None]
    tails[np.arange(tails.shape[1]) < counts[:, None]] = rows.ravel()[beyond]
    tails.sort(axis=1)
    return tails[:, -1 - rank if from_top else rank]


def _after_striking_out(rows: Floats, count: int) -> Floats:
    """Each row's least value, once that many of the least are gone."""
    each = np.arange(len(rows))
    for _ in range(count):
        rows[each, rows.argmin(axis=1)] = np.inf
    return rows[each, rows.argmin(axis=1)]
