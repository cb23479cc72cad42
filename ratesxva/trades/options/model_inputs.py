"""A block's options as the bonds and caplets that the Gaussian model takes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.models.exercise.bermudan import Underlying
from ratesxva.models.exercise.europeans import Bonds, Caplets
from ratesxva.models.exercise.hinges import Hinges
from ratesxva.models.exercise.traced import Traced, totals
from ratesxva.trades.claims import Claims
from ratesxva.trades.options.caplets import PricedCaplets
from ratesxva.trades.options.underlying import Underlyings


def model_caplets(priced: PricedCaplets) -> Caplets:
    resets = priced.resets
    return Caplets(
        position=priced.position,
        expiry=priced.expiry,
        rate_start=resets.rate_start,
        rate_end=resets.rate_end,
        payment=priced.on.flows.periods.payment[priced.terms.period],
        is_overnight=resets.is_overnight & resets.is_live,
        gain=priced.gain,
        growth=priced.annuity * priced.terms.sign * priced.growth,
    )


@dataclass(frozen=True)
class ClaimBonds:
    """Each cash claim is one bond, and each growth claim two."""

    claims: Claims

    @cached_property
    def claim(self) -> Ints:
        every = np.arange(len(self.claims.value))
        return np.concatenate([every, every[self.claims.growing]])

    @cached_property
    def sign(self) -> Floats:
        return np.repeat([1.0, -1.0], [len(self.claims.value), len(self.claims.live)])

    @cached_property
    def maturity(self) -> Ints:
        flows, live = self.claims.priced.flows, self.claims.live
        return np.concatenate([flows.periods.payment, flows.resets.rate_start[live], flows.resets.rate_end[live]])

    @cached_property
    def annuity(self) -> Floats:
        """By claim."""
        return np.append(np.abs(self.claims.priced.value_by_rate), np.zeros(len(self.claims.live)))

    def bonds(self, rows: Ints, owner: Ints, claim_values: Traced, side: Floats | float = 1.0) -> Bonds:
        """Those of them, for traced values of the claims."""
        claim = self.claim[rows]
        return Bonds(owner, self.maturity[rows], claim_values[claim] * (self.sign[rows] * side), self.annuity[claim])


@dataclass(frozen=True)
class RightInputs:
    """One right of exercise: its rows among the block's bonds and caplets, and their stages counted from its first."""

    days: Ints
    side: float
    bond_rows: Ints
    bond_stage: Ints
    caplet_rows: Ints
    caplet_stage: Ints

    @classmethod
    def of(cls, swaps: Underlyings, bonds: ClaimBonds, trade: int, side: float) -> "RightInputs":
        first, count = swaps.first_stage[trade], swaps.stage_count[trade]
        bond_stage = swaps.stage[bonds.claims.period[bonds.claim]] - first
        caplet_stage = swaps.stage[swaps.on.flows.optionlets.period] - first
        rows, caplets = (np.flatnonzero((stage >= 0) & (stage < count)) for stage in (bond_stage, caplet_stage))
        return cls(
            swaps.stages.day[first : first + count], side, rows, bond_stage[rows], caplets, caplet_stage[caplets]
        )

    def underlying(self, bonds: ClaimBonds, claim_values: Traced, hinges: Hinges) -> Underlying:
        """`hinges` are those of `caplet_rows`. Bonds of one stage and maturity are added up."""
        own = bonds.bonds(self.bond_rows, self.bond_stage, claim_values, self.side)
        keys, place = np.unique(own.owner << 16 | own.maturity, return_inverse=True)
        merged = Bonds(
            keys >> 16, keys & 0xFFFF, totals(own.value, place, len(keys)), totals(own.annuity, place, len(keys))
        )
        return Underlying(self.days, merged, replace(hinges, amount=hinges.amount * self.side), self.caplet_stage)
