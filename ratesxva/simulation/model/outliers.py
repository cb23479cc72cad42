"""Vols that are far out of line with their neighbours, found without a model so that they cannot bend it."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ratesxva.arrays import Floats, Ints

_NEIGHBOURS = 4
_TRUSTED_MISS, _REJECTED_MISS = 0.05, 0.08  # as a share of the neighbours' level
_END_ALLOWANCE = 5  # the end of a row or column is extrapolated to, and real matrices bend there


@dataclass(frozen=True)
class Neighbours:
    """For each vol with enough others in its row or column: pairs of them, and where it lies on the line of each."""

    node: Ints
    first: Ints  # shape (nodes, pairs), as are the next two
    second: Ints
    along: Floats
    allowance: Floats

    @classmethod
    def of(cls, expiry: Floats, tenor: Floats) -> "Neighbours":
        pairs, found = np.array(list(combinations(range(_NEIGHBOURS), 2))).T, []
        for fixed, position in ((tenor, np.log(expiry)), (expiry, np.log(tenor))):
            for level in np.unique(fixed):
                line = np.flatnonzero(fixed == level)
                line = line[np.argsort(position[line])]
                if len(line) < _NEIGHBOURS or not np.diff(position[line]).all():
                    continue
                place = np.arange(len(line))
                window = np.clip(place - _NEIGHBOURS // 2, 0, max(len(line) - _NEIGHBOURS - 1, 0))[:, None]
                others = window + np.arange(_NEIGHBOURS)
                others += others >= place[:, None]
                # A line of four has three others. Its missing pairs repeat the first.
                own_pairs = np.where(pairs[1] < len(line) - 1, pairs, pairs[:, :1])
                first, second = line[others[:, own_pairs[0]]], line[others[:, own_pairs[1]]]
                along = (position[line, None] - position[first]) / (position[second] - position[first])
                found.append((line, first, second, along, _allowances(position[line])))
        no_pairs = np.zeros((0, pairs.shape[1]), dtype=np.int64)
        nothing = no_pairs[:, 0], no_pairs, no_pairs, 1.0 * no_pairs, np.zeros(0)
        return cls(*map(np.concatenate, zip(nothing, *found, strict=True)))

    def trust(self, vols: Floats) -> Floats:
        """From 1 for a vol that some of its neighbours predict, smoothly down to 0 for one that none come near."""
        first, second, own = vols[self.first], vols[self.second], vols[self.node]
        predicted = first + (second - first) * self.along
        outside = np.maximum(own - predicted.max(axis=1), predicted.min(axis=1) - own)
        level = np.maximum((first + second).mean(axis=1) / 2, 1e-10)
        miss = np.zeros(len(vols))
        np.maximum.at(miss, self.node, outside / level / self.allowance)
        share = np.clip((_REJECTED_MISS - miss) / (_REJECTED_MISS - _TRUSTED_MISS), 0, 1)
        return share**2 * (3 - 2 * share)


def _allowances(position: Floats) -> Floats:
    """How many times the usual miss each point of a line may have. It grows as the error of interpolation does."""
    gaps = np.pad(np.diff(position), 1, mode="edge") / np.log(2)
    allowances = np.maximum(gaps[:-1] * gaps[1:], 1)
    allowances[[0, -1]] *= _END_ALLOWANCE
    return allowances
