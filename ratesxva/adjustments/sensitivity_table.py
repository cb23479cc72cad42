"""The rows of `sensitivities.csv`, for strips and simulation alike."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ratesxva.adjustments.integrator import EXPECTATION_OF, Costs, with_total
from ratesxva.arrays import BASIS_POINT, Floats
from ratesxva.market.funding import Funding
from ratesxva.market.vols import VolSurface

LABELS = ["factor", "index", "instrument", "expiry", "tenor", "strike"]
# Factors, and each adjustment's change per +1bp of each: shape (EXPECTATION_OF, factors).
Section = tuple[pd.DataFrame, Floats]


def as_rows(adjustments: Mapping[str, Floats]) -> Floats:
    """A row for each of `EXPECTATION_OF`."""
    blank = np.zeros_like(next(iter(adjustments.values())))
    return np.array([adjustments.get(name, blank) for name in EXPECTATION_OF])


def funding_deltas(funding: Funding, costs: Costs, integrate: Callable[[Costs], Floats]) -> Floats:
    """By each borrowing and then each lending spread, along a new last axis. The weights are linear in them."""
    base, deltas = integrate(costs), []
    for side in ("borrow", "lend"):
        for move in BASIS_POINT * np.eye(len(funding.times)):
            moved = replace(funding, **{f"{side}_spread": getattr(funding, f"{side}_spread") + move})
            deltas.append(integrate(replace(costs, borrow=moved.borrow, lend=moved.lend)) - base)
    return np.stack(deltas, axis=-1)


def funding_factors(funding: Funding) -> pd.DataFrame:
    sides = np.repeat(["borrow", "lend"], len(funding.tenors))
    return pd.DataFrame({"factor": "funding", "index": sides, "tenor": [*funding.tenors] * 2})


def vol_section(surface: VolSurface, by_vol: Floats) -> Section:
    """From derivatives by `surface.vol`. Only the quotes that matter."""
    risk = surface.quote_risk(by_vol)
    used = np.flatnonzero(risk.by_quote.any(axis=0))
    return risk.labels.iloc[used].assign(factor="vol"), risk.by_quote[:, used] * BASIS_POINT


def sensitivity_rows(netting_set: str, currency: str, sections: list[Section], names: list[str]) -> pd.DataFrame:
    factors = pd.concat([part for part, _ in sections if len(part)], ignore_index=True).reindex(columns=LABELS)
    factors = factors.astype(dict.fromkeys(LABELS[:-1], object)).fillna(dict.fromkeys(LABELS[:-1], ""))
    deltas = with_total(dict(zip(EXPECTATION_OF, np.hstack([values for _, values in sections]), strict=True)))
    table = factors.iloc[np.tile(np.arange(len(factors)), len(names))]
    table.insert(0, "adjustment", np.repeat(names, len(factors)))
    table.insert(0, "netting_set", netting_set)
    return table.assign(delta=np.concatenate([deltas[name] for name in names]), currency=currency)
