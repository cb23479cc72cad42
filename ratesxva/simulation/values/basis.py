"""The few bonds that stand in for all others (docs/model.md, "Basis bonds").

On any path a bond's value is a smooth function of its maturity. It is interpolated by a polynomial on each of a few
panels of maturities, counted from an anchor day. The weights need neither the paths nor the model, and they sum to 1,
so today's value and the martingale property are exact.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from ratesxva.arrays import Floats, Ints, sum_by
from ratesxva.simulation.model.shocks import HORIZON
from ratesxva.simulation.values.ladder import Holdings

_PANEL_EDGES = np.array([0, 384, 1536, 4096, 11776, 20480, 30720, HORIZON])  # days: about 1, 4, 11, 32, 56 ... years
_PANEL_DEGREES = np.array([4, 5, 4, 6, 6, 6, 6])
_FIRST_NODE = np.append(0, np.cumsum(_PANEL_DEGREES))

# Days from the anchor: the Chebyshev points of each panel, which shares its ends with its neighbours.
MATURITIES = np.concatenate(
    [
        [0.0],
        *(
            low + (high - low) * (1 - np.cos(np.pi * np.arange(1, degree + 1) / degree)) / 2
            for (low, high), degree in zip(pairwise(_PANEL_EDGES), _PANEL_DEGREES, strict=True)
        ),
    ]
)


def bonds_needed(days_to_last_maturity: int) -> int:
    return int(_FIRST_NODE[max(int(_PANEL_EDGES.searchsorted(days_to_last_maturity)), 1)]) + 1


def bond_weights(holdings: Holdings, anchor: int, days: Ints, count: int) -> Floats:
    """The holding of each of the first `count` basis bonds that replicates `holdings` on each day: (days, count)."""
    changing, lasting = _by_life(holdings, days)
    by_day = shares(count)
    is_held = holdings.until[changing] > days[:, None]
    weights = (is_held * holdings.value[changing]) @ by_day[holdings.maturity[changing] - anchor]
    weights += holdings.value[lasting] @ by_day[holdings.maturity[lasting] - anchor]
    return weights


def add_by_claim(holdings: Holdings, anchor: int, days: Ints, by_weight: Floats, by_claim: Floats) -> None:
    """The transpose of `bond_weights`: from shape (results, days, count) into `by_claim`, (results, claims)."""
    changing, lasting = _by_life(holdings, days)
    by_day = shares(by_weight.shape[2])
    is_held = holdings.until[changing] > days[:, None]
    by_changing = np.vecdot(is_held.T @ by_weight, by_day[holdings.maturity[changing] - anchor])
    by_lasting = by_weight.sum(axis=1) @ by_day[holdings.maturity[lasting] - anchor].T
    held = slice(changing.start, None)
    for total, by_holding in zip(by_claim, np.hstack([by_changing, by_lasting]), strict=True):
        total += sum_by(holdings.claim[held], holdings.sign[held] * by_holding, len(total))


def _by_life(holdings: Holdings, days: Ints) -> tuple[slice, slice]:
    """The holdings that go between the first and last of `days`, and those that outlast them all."""
    first, stop = holdings.until.searchsorted(days[[0, -1]], side="right").tolist()
    return slice(first, stop), slice(stop, None)


@cache
def shares(count: int) -> Floats:
    """Lagrange's weights on the first `count` basis bonds, for each whole day from the anchor that they reach."""
    panels = int(np.searchsorted(_FIRST_NODE, count - 1))
    weights = np.zeros((_PANEL_EDGES[panels] + 1, count))
    for panel in range(panels):
        days = np.arange(_PANEL_EDGES[panel], _PANEL_EDGES[panel + 1] + 1)
        nodes = range(_FIRST_NODE[panel], _FIRST_NODE[panel + 1] + 1)
        for node in nodes:
            others = MATURITIES[[other for other in nodes if other != node], None]
            weights[days, node] = np.prod((days - others) / (MATURITIES[node] - others), axis=0)
    return weights
