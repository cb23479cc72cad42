"""Claims on one asset under collateral, repo and funding rates. The names listed here are public."""

from ratesxva.options.binomial import BinomialTree
from ratesxva.options.collateral import Collateral
from ratesxva.options.credit import CreditSplit, asset_or_liability_credit, loan_repayment, one_period_credit
from ratesxva.options.formulas import adjusted_dividend_form, closed_form
from ratesxva.options.imperfect_csa import imperfect_csa_adjustment
from ratesxva.options.mesh import Grid
from ratesxva.options.solver import solve, spot_ladder
from ratesxva.options.terms import Asset, Claim, Rates
from ratesxva.options.valuation import Split, Valuation

__all__ = [
    "Asset",
    "BinomialTree",
    "Claim",
    "Collateral",
    "CreditSplit",
    "Grid",
    "Rates",
    "Split",
    "Valuation",
    "adjusted_dividend_form",
    "asset_or_liability_credit",
    "closed_form",
    "imperfect_csa_adjustment",
    "loan_repayment",
    "one_period_credit",
    "solve",
    "spot_ladder",
]
