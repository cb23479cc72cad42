"""Arrays with a row for each day and a column for each path, and a memory of them."""

from collections import OrderedDict
from collections.abc import Callable
from functools import partial

import numpy as np

from ratesxva.arrays import Floats, Ints

Rows = Callable[[Ints], Floats]


class RowCache:
    """Keeps the rows of about the last `most` days, or of all. Callers must not change what they are given."""

    def __init__(self, most: int | None = None) -> None:
        self._most = most
        self._rows: dict[int, Floats] = {}
        self._batches: OrderedDict[tuple[int, ...], Floats] = OrderedDict()

    def get(self, days: Ints, compute: Rows) -> Floats:
        wanted = tuple(days.tolist())
        if missing := tuple(day for day in dict.fromkeys(wanted) if day not in self._rows):
            self._batches[missing] = compute(np.array(missing))
            self._rows.update(zip(missing, self._batches[missing], strict=True))
        rows = self._batches[wanted] if wanted in self._batches else np.stack([self._rows[day] for day in wanted])
        while self._most is not None and len(self._rows) > self._most:
            for day in self._batches.popitem(last=False)[0]:
                del self._rows[day]
        return rows


def remembered(compute: Rows, most: int | None = None) -> Rows:
    return partial(RowCache(most).get, compute=compute)


def chunk_dates(paths: int) -> int:
    """As many dates as stay in the processor's cache."""
    return max((1 << 16) // paths, 4)
