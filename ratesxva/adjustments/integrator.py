"""Each adjustment, written once: a weight on one of a profile's expectations, summed over time."""

from dataclasses import dataclass

import numpy as np

from ratesxva.adjustments.profile import Cells
from ratesxva.arrays import Floats
from ratesxva.curves.interpolation import TermStructure

EXPECTATION_OF = {
    "cva": "epe",
    "dva": "ene",
    "lva": "collateral",
    "fva_collateral": "posted",
    "fva_collateral_pfe": "posted_pfe",
    "fca": "epe",
    "fba": "ene",
}
ADJUSTMENTS = (*EXPECTATION_OF, "fva")
FVA_PARTS = ("fva_collateral", "fca", "fba")


@dataclass(frozen=True)
class Default:
    survival: TermStructure
    recovery: float


@dataclass(frozen=True)
class Costs:
    """What exposure costs. Spreads are held as log discount factors. Without `defaults` there is no CVA or DVA."""

    borrow: TermStructure
    lend: TermStructure
    collateral_spread: Floats  # by owner
    defaults: tuple[Default, Default] | None = None  # the counterparty's and the bank's

    def weights(self, cells: Cells) -> dict[str, Floats]:
        """An adjustment is the sum over cells of its weight times its `EXPECTATION_OF`. A cost is negative."""
        weights, alive = {}, self._alive(cells)
        for name, party in zip(("cva", "dva"), self.defaults or (), strict=False):
            before, after = (np.exp(party.survival.log_discount(time)) for time in (cells.start, cells.end))
            weights[name] = (1 - party.recovery) * (after - before)
        borrow, lend = (
            alive * (spread.log_discount(cells.start) - spread.log_discount(cells.end))
            for spread in (self.borrow, self.lend)
        )
        lva = -self.collateral_spread[cells.owner] * (cells.end - cells.start) * alive
        return weights | {"lva": lva, "fva_collateral_pfe": borrow} | _funding_weights(borrow, lend)

    def spread_move_weights(self, cells: Cells) -> dict[str, Floats]:
        """The further weight for each unit by which both funding spreads stand above their forwards."""
        span = (cells.end - cells.start) * self._alive(cells)
        return _funding_weights(span, span)

    def _alive(self, cells: Cells) -> Floats:
        middle = (cells.start + cells.end) / 2
        return np.exp(sum((party.survival.log_discount(middle) for party in self.defaults or ()), np.zeros(1)))


def _funding_weights(borrow: Floats, lend: Floats) -> dict[str, Floats]:
    return {"fva_collateral": borrow, "fca": -borrow, "fba": -lend}


def with_total(adjustments: dict[str, Floats]) -> dict[str, Floats]:
    """Adds `fva`, and clears negative zeros."""
    total = sum(adjustments[name] for name in FVA_PARTS)
    return {name: value + 0.0 for name, value in (adjustments | {"fva": np.asarray(total)}).items()}
