"""The bank's funding spreads over OIS."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.conventions.tenors import Tenor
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

    def with_tenors(self, tenors: Iterable[Tenor], today: int) -> "Funding":
        """The same curves with a row at each of those tenors too."""
        added = {(tenor.after(today) - today) / DAYS_PER_YEAR: str(tenor) for tenor in tenors if tenor.years}
        labels = dict(sorted((added | dict(zip(self.times.tolist(), self.tenors, strict=True))).items()))
        times = np.array(list(labels))
        borrow, lend = (-spread.log_discount(times) / times for spread in (self.borrow, self.lend))
        return Funding(list(labels.values()), times, borrow, lend)
