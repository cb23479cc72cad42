"""The funding PDE with any collateral rule and a cash rate that depends on the account's sign.

∂V/∂t + (g − y) S Δ + ½σ²S² Γ = f (V − C) + c C, where f is the rate on cash and g is the repo rate, or else f.
This is Castagna 2013, eq. 32 and 45, and with one funding rate the PDE behind Piterbarg 2010, eq. 3.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ratesxva.arrays import Bools
from ratesxva.errors import require
from ratesxva.options.checks import require_positive
from ratesxva.options.collateral import Rule, as_rule
from ratesxva.options.mesh import DEFAULT_GRID, Grid, Mesh
from ratesxva.options.stepping import Stepper
from ratesxva.options.terms import Asset, Claim, Rates, cash_account
from ratesxva.options.valuation import Valuation, from_stages


def solve(
    claim: Claim, asset: Asset, rates: Rates, *, collateral: float | Rule, grid: Grid = DEFAULT_GRID
) -> Valuation:
    """Any claim by finite differences, split in the same stages as `closed_form`."""
    rule, spot = as_rule(collateral), np.array([asset.spot], dtype=float)
    mesh = Mesh(claim, asset, rates, grid, spot)
    stages = risk_free, collateralised, premium_funded, funded = [Stepper(mesh, mesh.terminal()) for _ in range(4)]
    for _ in mesh.steps:
        # The premium is charged by the sign of the whole cash account (Castagna 2013, eq. 39).
        cash_rate = np.where(advance_funded(funded, mesh, rates, rule), rates.on_borrowing, rates.on_lending)
        risk_free.advance(rates.risk_free, rates.risk_free)
        for stage, rate in ((collateralised, rates.risk_free), (premium_funded, cash_rate)):
            stage.advance(rates.risk_free, rate, (rate - rates.on_collateral) * rule(stage.predicted()))
    values, deltas = np.hstack([mesh.at(stage.values, spot) for stage in stages])
    return from_stages(values, deltas, asset.spot, rates, rule)


def spot_ladder(
    claim: Claim,
    asset: Asset,
    rates: Rates,
    spots: Iterable[float],
    *,
    collateral: float | Rule,
    grid: Grid = DEFAULT_GRID,
) -> pd.DataFrame:
    """Today's `value`, `delta`, `collateral` and `cash` at each of `spots`, from one solve."""
    levels = list(spots) if np.iterable(spots) else []
    require(levels, "spots must be a list of one or more spots.")
    for level in levels:
        require_positive(**{"Each of spots": level})
    rule, wanted = as_rule(collateral), np.array(levels, dtype=float)
    mesh = Mesh(claim, asset, rates, grid, wanted)
    funded = Stepper(mesh, mesh.terminal())
    for _ in mesh.steps:
        advance_funded(funded, mesh, rates, rule)
    value, delta = mesh.at(funded.values, wanted)
    held = rule(value)
    cash = cash_account(rates, value, held, delta * wanted)
    return pd.DataFrame({"spot": wanted, "value": value, "delta": delta, "collateral": held, "cash": cash})


def advance_funded(stepper: Stepper, mesh: Mesh, rates: Rates, rule: Rule) -> Bools:
    """Takes one step of the full PDE, and returns the nodes at which cash is borrowed."""
    value = stepper.predicted()
    held = rule(value)
    borrowed = cash_account(rates, value, held, mesh.hedge(value)) < 0
    cash_rate = np.where(borrowed, rates.on_borrowing, rates.on_lending)
    growth = cash_rate if rates.repo is None else rates.repo
    stepper.advance(growth, cash_rate, (cash_rate - rates.on_collateral) * held)
    return borrowed
