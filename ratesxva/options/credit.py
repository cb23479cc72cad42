"""Default risk on one claim, after Balasanov's lecture on collateral and FVA (2014)."""

import math
from dataclasses import dataclass

import numpy as np

from ratesxva.errors import require
from ratesxva.options.checks import require_exponent, require_finite, require_non_negative, require_share
from ratesxva.options.collateral import Collateral, Rule, as_rule
from ratesxva.options.mesh import DEFAULT_GRID, Grid, Mesh
from ratesxva.options.solver import advance_funded
from ratesxva.options.stepping import Stepper
from ratesxva.options.terms import Asset, Claim, Rates


@dataclass(frozen=True)
class CreditSplit:
    """Parts that add up to `total`, so `cva` is negative and `dva` positive."""

    default_free: float
    cva: float
    dva: float

    @property
    def total(self) -> float:
        return self.default_free + self.cva + self.dva


def asset_or_liability_credit(
    claim: Claim,
    asset: Asset,
    *,
    risk_free: float,
    own_rate: float,
    counterparty_rate: float,
    repo: float | None = None,
    grid: Grid = DEFAULT_GRID,
) -> CreditSplit:
    """An uncollateralised claim, discounted at the borrowing rate of whichever party owes (after Hull and White).

    CVA and DVA are each party's spread on what it owes, discounted at `risk_free`. `repo` is risk-free unless given.
    """
    require_finite(own_rate=own_rate, counterparty_rate=counterparty_rate)
    require(
        not claim.american,
        "Default risk moves the exercise boundary, so an American claim has no such split. For its value use `solve`, "
        "with the counterparty's rate as `lending`, the bank's as `borrowing`, and a `repo` rate.",
    )
    growth = risk_free if repo is None else repo
    rates = Rates(risk_free, borrowing=own_rate, lending=counterparty_rate, repo=growth)
    spot, no_collateral = np.array([asset.spot], dtype=float), Collateral(0)
    mesh = Mesh(claim, asset, rates, grid, spot)
    risky, default_free = (Stepper(mesh, mesh.terminal()) for _ in range(2))
    cva, dva = (Stepper(mesh, np.zeros_like(mesh.spots)) for _ in range(2))
    for _ in mesh.steps:
        is_liability = advance_funded(risky, mesh, rates, no_collateral)
        default_free.advance(growth, risk_free)
        cva.advance(growth, risk_free, (risk_free - counterparty_rate) * risky.values * ~is_liability)
        dva.advance(growth, risk_free, (risk_free - own_rate) * risky.values * is_liability)
    return CreditSplit(*(mesh.at(part.values, spot)[0].item() for part in (default_free, cva, dva)))


def one_period_credit(
    value: float,
    *,
    collateral: float | Rule,
    own_default_probability: float,
    own_recovery: float,
    counterparty_default_probability: float,
    counterparty_recovery: float,
) -> CreditSplit:
    """Each party's expected loss on the part of `value` that collateral leaves uncovered."""
    require_finite(value=value)
    require_share(
        own_default_probability=own_default_probability,
        own_recovery=own_recovery,
        counterparty_default_probability=counterparty_default_probability,
        counterparty_recovery=counterparty_recovery,
    )
    uncovered = value - as_rule(collateral)(np.array([value], dtype=float)).item()
    cva = min(0.0, -uncovered) * counterparty_default_probability * (1 - counterparty_recovery)
    dva = max(0.0, -uncovered) * own_default_probability * (1 - own_recovery)
    return CreditSplit(float(value), cva, dva)


def loan_repayment(
    years: float, *, collateral_fraction: float, collateral_rate: float, funding_rate: float, credit_spread: float
) -> float:
    """What a unit loan repays when its secured part accrues at the collateral rate, and the rest at a risky one."""
    require_non_negative(years=years, credit_spread=credit_spread)
    require_share(collateral_fraction=collateral_fraction)
    require_finite(collateral_rate=collateral_rate, funding_rate=funding_rate)
    secured, unsecured = collateral_rate * years, (funding_rate + credit_spread) * years
    require_exponent(max(secured, unsecured, 0))
    return collateral_fraction * math.exp(secured) + (1 - collateral_fraction) * math.exp(unsecured)
