import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from ratesxva.api.inputs import book_and_market
from ratesxva.market.vols import OptionKind
from ratesxva.strips.book_strips import remaining_of
from ratesxva.strips.strip import Strip
from ratesxva.trades.blocks import priced_blocks
from tests.strips.test_strips import MODELS, seeded_case
from tests.support.markets import EXAMPLE, flat_funding

PARTS = ["lva", "fva_collateral", "fva_collateral_pfe", "fca", "fba", "fva"]


def daily_integrals(trades, market):
    """The borrowing spread on EPE, ENE and negative PFE, sampled at noon of every day."""
    found = np.zeros((len(trades), 3))
    for block in priced_blocks(*book_and_market(trades, market), []):
        remaining = remaining_of(block)
        trade = np.repeat(np.arange(block.flows.size), remaining.last_day)
        day = np.concatenate([np.arange(last) for last in remaining.last_day])
        surface, shortest, _ = market.surface(
            block.index, OptionKind("caplet" if block.flows.is_paid_in_advance else "swaption")
        )
        strip = Strip(*remaining.at(trade, day + 0.5), surface, 0.99, shortest)
        exposure, log_discount = strip.exposure(block.fixed_rate), market.funding.borrow.log_discount
        spread = log_discount(day / 365) - log_discount((day + 1) / 365)
        for column, values in enumerate((exposure.epe, exposure.ene, exposure.negative_pfe)):
            found[block.positions, column] = np.bincount(trade, spread * values)
    return found


@pytest.mark.parametrize("seed", range(6))
def test_default_integral_is_within_half_a_percent_of_a_daily_one(seed):
    _, trades, (quotes, fixings, vols) = seeded_case(seed, MODELS[seed % 3], size=40, years=4 + 4 * seed)
    market = rx.read_market(quotes=quotes, fixings=fixings, vols=vols, funding=EXAMPLE / "funding.csv")
    table = rx.fva(trades, market, collateral_fraction=0.5).table
    ours = 2 * np.column_stack([-table.fca, table.fva_collateral, table.fva_collateral_pfe])
    assert ours == pytest.approx(daily_integrals(trades, market), rel=0.005, abs=0.5)


def test_fva_is_linear_in_the_spread(trades):
    def at(scale):
        market = rx.read_market(EXAMPLE, funding=flat_funding(0.004 * scale, 0.001 * scale))
        return rx.fva(trades, market, collateral_fraction=0.6, collateral_spread=0.001 * scale).table[PARTS].to_numpy()

    assert at(3) == pytest.approx(3 * at(1), rel=1e-10)


@pytest.mark.parametrize("fraction", [0, 0.4, 1, 1.2])
def test_stepwise_adjustments_follow_their_definitions(trades, fraction):
    market = rx.read_market(EXAMPLE, funding=flat_funding(0.006, 0.002))
    result = rx.fva(trades, market, collateral_fraction=fraction, collateral_spread=0.001, stepwise=True)
    rows = result.strip
    years = (rows.groupby("trade_id").date.shift(-1) - rows.date).dt.days.fillna(0) / 365
    epe, ene = ((rows[side] * years).groupby(rows.trade_id, sort=False).sum().to_numpy() for side in ("epe", "ene"))
    owed, owing = ((1 - fraction) * side for side in ((epe, ene) if fraction <= 1 else (ene, epe)))
    assert result["lva"].to_numpy() == pytest.approx(-0.001 * fraction * (epe + ene))
    assert result["fva_collateral"].to_numpy() == pytest.approx(0.006 * min(fraction, 1) * ene)
    assert result["fca"].to_numpy() == pytest.approx(-0.006 * owed)
    assert result["fba"].to_numpy() == pytest.approx(-0.002 * owing)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("column", "charge", "parts"),
    [
        ("break_even_rate", "lva,fva", ["lva", "fva"]),
        ("break_even_rate_pfe", "lva,fva", ["lva", "fva_collateral_pfe", "fca", "fba"]),
        ("break_even_rate", "fca,fba", ["fca", "fba"]),
    ],
)
def test_value_covers_the_charges_at_the_break_even_rate(seed, column, charge, parts):
    market, trades, _ = seeded_case(seed, MODELS[seed])
    options = {"collateral_fraction": 0.7, "collateral_spread": -0.001, "charge": charge}
    struck = trades.assign(fixed_rate=rx.fva(trades, market, **options)[column])
    total = rx.fva(struck, market, **options).table[["npv", *parts]].sum(axis=1)
    assert (total / trades.notional).abs().max() < 1e-11


def test_netting_set_supplies_the_terms(market, trades):
    sets = pd.DataFrame(
        {
            "netting_set": ["A"],
            "counterparty": "X",
            "collateral_fraction": 0.3,
            "collateral_spread": "5bp",
            "own_threshold": 1e6,
        }
    )
    with_sets = rx.read_market(EXAMPLE, netting_sets=sets)
    result = rx.fva(trades.assign(netting_set="A"), with_sets)
    pd.testing.assert_frame_equal(
        result.table, rx.fva(trades, market, collateral_fraction=0.3, collateral_spread=5e-4).table
    )
    assert any("only xva models them" in note for note in result.notes)
    with pytest.raises(rx.InputError, match=r"B is not in netting_sets\.csv"):
        rx.fva(trades.assign(netting_set="B"), with_sets)


@pytest.mark.parametrize(
    "options",
    [
        {"confidence": 99},
        {"collateral_fraction": -1},
        {"collateral_spread": 10},
        {"charge": "cva"},
        {"confidence": np.nan},
    ],
)
def test_impossible_options_are_refused(market, trades, options):
    with pytest.raises(rx.InputError, match=next(iter(options))):
        rx.fva(trades, market, **options)
