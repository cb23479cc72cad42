"""What a claim gains or loses by falling short of a perfect CSA."""

from ratesxva.options.collateral import Rule
from ratesxva.options.formulas import NoClosedFormError, closed_form
from ratesxva.options.mesh import DEFAULT_GRID, Grid
from ratesxva.options.solver import solve
from ratesxva.options.terms import Asset, Claim, Rates


def imperfect_csa_adjustment(
    claim: Claim, asset: Asset, rates: Rates, *, collateral: float | Rule, grid: Grid = DEFAULT_GRID
) -> float:
    """The value under `collateral` less the fully collateralised value: Balasanov's FVA, and at 0 Fung's CVA.

    Both values come from the closed form, or else both from the solver, whose errors then largely cancel.
    """
    try:
        actual, perfect = (closed_form(claim, asset, rates, collateral=rule) for rule in (collateral, 1.0))
    except NoClosedFormError:
        actual, perfect = (solve(claim, asset, rates, collateral=rule, grid=grid) for rule in (collateral, 1.0))
    return actual.value.total - perfect.value.total
