"""Castagna's sections 2 to 5 and 7, with worked cases of Fung's note and Balasanov's lecture on the same inputs."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import TypeAlias

from ratesxva import options

_Rows: TypeAlias = Iterator[tuple[str, str, float]]

TREE = options.BinomialTree(  # Example 2.1
    options.Claim("call", strike=80, expiry=3),
    spot=80,
    up=1.5,
    down=0.5,
    risk_free=0.10,
    collateral_rate=0.06,
    collateral_fraction=1,
)
ASSET = options.Asset(spot=100, volatility=0.20, dividend_yield=0.01)  # Table 7, as are the next two
CALL = options.Claim("call", strike=100, expiry=1)
RATES = options.Rates(0.02, collateral=0.025, borrowing=0.03)
UP_AND_OUT = replace(CALL, upper_barrier=135)  # Example 4.2
REPO_RATES = replace(RATES, repo=0.0225)  # Example 5.1

_FRACTIONS = (1, 0.5, 0)
_COARSE, _FINE = options.Grid(spot_steps=800, time_steps=200), options.Grid(spot_steps=1600, time_steps=400)


def figures() -> dict[tuple[str, str], float]:
    sections = (_tree, _vanilla_splits, _barrier_split, _desks, _fung, _lecture)
    return {(table, item): float(value) for section in sections for table, item, value in section()}


def _tree() -> _Rows:
    """Tables 1 to 6. A node or a step of the hedge is named by the moves that lead to it."""
    yield "castagna-1", "up_probability", TREE.up_probability
    for (period, ups), node in TREE.nodes().iterrows():
        moves = "u" * ups + "d" * (period - ups)
        if period:
            yield "castagna-1", f"spot {moves}", node.spot
            yield "castagna-1", f"probability {moves}", node.probability
        yield "castagna-2", f"value {moves}".strip(), node.value
    columns = {"delta": 3, "bank_account": 3, "collateral_cost": 4, "portfolio": 5, "replica": 6}
    ends = {path: TREE.replication(path).iloc[-1] for path in ("", "u", "ud", "udu", "udd")}
    for column, table in columns.items():
        for path, end in ends.items():
            yield f"castagna-{table}", f"{column} {path}".strip(), end[column]


def _vanilla_splits() -> _Rows:
    """Tables 8 and 10, and Table 10's totals when spare cash earns the funding rate in eq. 49."""
    for table, rates, carry in (("castagna-8", RATES, "fva_underlying"), ("castagna-10", REPO_RATES, "fva_repo")):
        for fraction in _FRACTIONS:
            split = options.closed_form(CALL, ASSET, rates, collateral=fraction).value
            for part in ("risk_free", "lva", "fva", "fva_premium", carry, "total"):
                yield table, f"{part} gamma={fraction:g}", getattr(split, part)
    lending_at_funding = replace(REPO_RATES, lending=REPO_RATES.borrowing)
    for fraction in _FRACTIONS:
        split = options.closed_form(CALL, ASSET, lending_at_funding, collateral=fraction).value
        yield "castagna-10", f"total_at_funding_rate gamma={fraction:g}", split.total


def _barrier_split() -> _Rows:
    """Table 9. The solver is second order, so extrapolating from two grids settles every printed digit."""
    coarse, fine = (options.solve(UP_AND_OUT, ASSET, RATES, collateral=1, grid=grid).value for grid in (_COARSE, _FINE))
    for part in ("risk_free", "lva", "fva", "total"):
        yield "castagna-9", part, (4 * getattr(fine, part) - getattr(coarse, part)) / 3


def _desks() -> _Rows:
    """Tables 15 and 16 are formulas. These are their non-zero cells for the call at half collateral."""
    for table, rates in (("castagna-15", RATES), ("castagna-16", REPO_RATES)):
        for desk, holdings in options.closed_form(CALL, ASSET, rates, collateral=0.5).desks().iterrows():
            for holding, amount in holdings[holdings != 0].items():
                yield table, f"{holding} {desk}", amount


def _fung() -> _Rows:
    """The note prints no figures, so these use Castagna's asset and his 2%, 2.25% and 3%."""
    rates = options.Rates.one_funding_rate(collateral=0.02, funding=0.03, repo=0.0225)
    for ratio in (0, 0.5, 1, 1.1):
        yield "fung", f"value beta={ratio:g}", options.closed_form(CALL, ASSET, rates, collateral=ratio).value.total
    yield "fung", "cva", options.imperfect_csa_adjustment(CALL, ASSET, rates, collateral=0)
    adjusted = options.adjusted_dividend_form(ASSET, rates, collateral_fraction=0.5)
    yield "fung", "adjusted_dividend beta=0.5", adjusted[0].dividend_yield
    yield "fung", "value_by_dividend beta=0.5", options.closed_form(CALL, *adjusted, collateral=0).value.total
    put = replace(CALL, kind="put", american=True)
    ladder = options.spot_ladder(put, ASSET, rates, [ASSET.spot], collateral=0.5, grid=_FINE)
    yield "fung", "american_put beta=0.5", ladder.value.item()


def _lecture() -> _Rows:
    """Illustrative inputs, listed in the published file's notes."""
    thresholds = options.Collateral(own_threshold=2, counterparty_threshold=5)
    for value, part in ((8, "cva"), (-8, "dva")):
        credit = options.one_period_credit(
            value,
            collateral=thresholds,
            own_default_probability=0.01,
            own_recovery=0.4,
            counterparty_default_probability=0.02,
            counterparty_recovery=0.4,
        )
        yield "balasanov", f"one_period_{part}", getattr(credit, part)
    repayment = options.loan_repayment(
        1, collateral_fraction=0.5, collateral_rate=0.02, funding_rate=0.03, credit_spread=0.01
    )
    yield "balasanov", "loan_repayment", repayment
    at_the_money = ASSET.spot * math.exp((RATES.risk_free - ASSET.dividend_yield) * CALL.expiry)
    forward = replace(CALL, kind="forward", strike=at_the_money)
    credit = options.asset_or_liability_credit(
        forward, ASSET, risk_free=RATES.risk_free, own_rate=0.03, counterparty_rate=0.05, grid=_FINE
    )
    for part, amount in (asdict(credit) | {"total": credit.total}).items():
        yield "balasanov", f"forward_{part}", amount
