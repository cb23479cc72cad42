"""The bank's funding spreads over OIS."""

from collections.abc import Sequence
from dataclasses import dataclass

from ratesxva.arrays import Floats
from ratesxva.curves.interpolation import TermStructure


@dataclass(frozen=True, eq=False)
class Funding:
    """Continuous zero spreads at `times`. Forward spreads are flat between them, and beyond the last."""

    tenors: Sequence[str]
    times: Floats
    borrow_spread: Floats
    lend_spread: Floats

    @property
    def borrow(self) -> TermStructure:
        return TermStructure.through(self.times, -self.borrow_spread * self.times)

    @property
    def lend(self) -> TermStructure:
        return TermStructure.through(self.times, -self.lend_spread * self.times)
