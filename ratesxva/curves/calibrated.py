"""Curves together with the quotes that they were built from."""

from dataclasses import dataclass

from ratesxva.arrays import Floats
from ratesxva.curves.curve import Curve
from ratesxva.curves.quotes import Quotes


@dataclass(frozen=True)
class Calibration:
    """One currency's curves on one date. Quotes are ordered as the nodes: by curve, discounting first, then pillar."""

    curves: list[Curve]
    quotes: Quotes
    model_rate: Floats
    turns: Quotes  # by curve, then date
    jacobian: Floats | None  # the quotes and then the turns, by the nodes (log discount factors) and then the jumps
