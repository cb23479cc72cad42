"""What strips and simulation both hand to the integrator."""

from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import Columns, Floats, Ints


@dataclass(frozen=True)
class Cells(Columns):
    """Spans of time, in years, that tile each owner's life. One exposure stands for each."""

    owner: Ints
    start: Floats
    end: Floats


@dataclass(frozen=True)
class Profile:
    """Discounted expectations with V the value and C the collateral held. The last axis runs over cells."""

    epe: Floats  # max(V - C, 0)
    ene: Floats  # min(V - C, 0)
    collateral: Floats  # C
    posted: Floats  # min(max(C, V), 0)
    posted_pfe: Floats  # its quantile in place of its mean


@dataclass(frozen=True)
class Exposure:
    """A trade's discounted exposure before collateral."""

    epe: Floats
    ene: Floats
    pfe: Floats
    negative_pfe: Floats

    def collateralised(self, fraction: Floats) -> Profile:
        """Under C = fraction × V. Above 1, what is over-posted is an exposure."""
        open_part, excess, covered = np.maximum(1 - fraction, 0), np.minimum(1 - fraction, 0), np.minimum(fraction, 1)
        return Profile(
            epe=open_part * self.epe + excess * self.ene,
            ene=open_part * self.ene + excess * self.epe,
            collateral=fraction * (self.epe + self.ene),
            posted=covered * self.ene,
            posted_pfe=covered * self.negative_pfe,
        )
