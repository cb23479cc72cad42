import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from tests.support.markets import EXAMPLE, flat_funding
from tests.support.netting import FUNDING, example_table, mixed_book
from tests.support.oracle import Oracle


@pytest.mark.parametrize("index", ["EURIBOR6M", "EURIBOR1M", "ESTR"])
@pytest.mark.parametrize("interpolation", ["log-linear", "log-cubic"])
def test_adjusted_forwards_are_a_curve_like_any_other(index, interpolation):
    result = rx.convexity(rx.read_market(EXAMPLE, interpolation=interpolation), index, funding_model=FUNDING)
    rows = result.table
    np.testing.assert_allclose(
        result.curve.forward_rate(rows.start_date, rows.end_date), rows.non_csa_forward, atol=1e-13
    )
    assert (np.diff(rows.adjustment) < 0).all()
    assert abs((rows.end_date.iloc[-1] - result.curve.pillars[-1]).days) < 10


def test_non_csa_value_is_quantlibs_on_the_adjusted_and_funding_curves():
    market = rx.read_market(EXAMPLE, funding=flat_funding())
    oracle = Oracle(example_table("quotes").query("`index` == 'ESTR'"))
    oracle.discount = ql.YieldTermStructureHandle(
        ql.ZeroSpreadedTermStructure(oracle.discount, ql.makeQuoteHandle(0.006))
    )
    trades = rx.read_trades(
        rx.Swap("EURIBOR6M", side="pay", notional=1e8, start="2025-06-12", end="2045-06-12", fixed_rate=0.025)
    )
    row, adjusted = (
        rx.fva(trades, market, funding_model=FUNDING).table.iloc[0],
        rx.convexity(market, "EURIBOR6M", funding_model=FUNDING).curve,
    )
    for curve, expected in (
        (adjusted, row.npv_non_csa),
        (market.curve("EURIBOR6M"), row.npv + row.non_csa_discounting),
    ):
        oracle.indices["EURIBOR6M"] = ql.Euribor6M(ql.YieldTermStructureHandle(rx.to_quantlib(curve)))
        assert oracle.values(trades)[0] == pytest.approx(expected, abs=0.01)
    assert rx.price(trades, market.with_curve(adjusted))["npv"].item() < row.npv


def test_non_csa_fair_rate_zeroes_the_non_csa_value(market):
    book = rx.read_trades(mixed_book())
    book = book.assign(netting_set=None)
    first = rx.fva(book, market, funding_model=FUNDING).table
    np.testing.assert_allclose(first.npv + first.non_csa_discounting + first.non_csa_convexity, first.npv_non_csa)
    assert (
        rx.fva(book.assign(fixed_rate=first.fair_rate_non_csa), market, funding_model=FUNDING)["npv_non_csa"]
        .abs()
        .max()
        < 1e-6
    )


def test_black_vols_are_converted_at_the_money():
    vols = example_table("vols").assign(model="shifted", shift=0.01, vol=0.2)
    row = rx.convexity(rx.read_market(EXAMPLE, vols=vols), "EURIBOR6M", funding_model=FUNDING).table.iloc[20]
    years, forward = (row.fixing_date - pd.Timestamp("2025-06-10")).days / 365, row.csa_forward
    price = ql.blackFormula(1, forward, forward, 0.2 * np.sqrt(years), 1, 0.01)
    assert row.normal_vol == pytest.approx(ql.bachelierBlackFormulaImpliedVol(1, forward, forward, years, price))


def test_fra_bound_is_a_whole_floorlet_on_every_date():
    market = rx.read_market(EXAMPLE, funding=flat_funding(), vols=example_table("vols").assign(vol=0.007))
    fra = rx.Fra("EURIBOR6M", side="pay", notional=1e8, start="2028-06-12", end="6M", fixed_rate=0.022)
    row = rx.fra_adjustments(fra, market, collateral_fraction=1, collateral_spread=-0.001).iloc[0]
    fixing, settles = (
        (pd.Timestamp(date) - pd.Timestamp(market.date)).days / 365 for date in ("2028-06-08", "2028-06-12")
    )
    floorlet = row.annuity * ql.bachelierBlackFormula(-1, 0.022, row.fair_rate, 0.007 * np.sqrt(fixing))
    assert row.fva_collateral_bound == pytest.approx(-0.006 * settles * floorlet)
    assert row.lva == pytest.approx(0.001 * settles * row.npv)
    assert row.fva_collateral_bound < row.fva_collateral < 0


@pytest.mark.parametrize("scheme", ["log-linear", "log-cubic", "mixed:2027-01-15", "mixed:30M", "mixed:90Y"])
def test_with_no_adjustment_the_curve_stays_as_it_is(scheme):
    market, days = rx.read_market(EXAMPLE, interpolation=scheme), pd.date_range("2025-06-10", "2070-01-01", freq="17D")
    for index in ("ESTR", "EURIBOR3M"):
        np.testing.assert_allclose(
            rx.convexity(market, index).curve.forward_rate(days), market.curve(index).forward_rate(days), atol=1e-9
        )
