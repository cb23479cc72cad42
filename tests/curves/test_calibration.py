import pickle

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from tests.support.markets import random_quotes
from tests.support.oracle import ACT365, Oracle, day


def assert_matches(result, oracle, tolerance=1e-10):
    ours = result.table.assign(pillar=result.table.pillar.astype(str)).set_index(["index", "pillar"])
    theirs = oracle.pillars().set_index(["index", "pillar"])
    assert sorted(ours.index) == sorted(theirs.index)
    assert (ours.discount_factor - theirs.discount_factor).abs().max() < tolerance
    assert result.calibration.error_bp.abs().max() < 1e-6


@pytest.mark.parametrize("seed", range(45))
def test_eur_curves_match_quantlib(seed):
    quotes = random_quotes(seed, overnight=["ESTR", "EONIA"][seed % 2], terms=(1, 3, 6, 12))
    assert_matches(rx.build_curves(quotes), Oracle(quotes))


def test_row_order_changes_nothing():
    quotes = random_quotes(4)
    shuffled = rx.build_curves(quotes.sample(frac=1, random_state=1))
    pd.testing.assert_frame_equal(shuffled.table, rx.build_curves(quotes).table, check_exact=True)


def test_curve_queries_match_quantlib():
    quotes = random_quotes(5, date="2024-06-10")
    curve, oracle = rx.build_curves(quotes).curve("EURIBOR6M"), Oracle(quotes)
    dates = ["2024-07-01", "2030-06-12", "2031-02-28", "2070-01-15"]  # the last is beyond the curve
    theirs, index = oracle.curves["EURIBOR6M"], oracle.indices["EURIBOR6M"]
    assert curve.discount_factor(dates) == pytest.approx([theirs.discount(day(d)) for d in dates], abs=1e-10)
    zeros = [theirs.zeroRate(day(d), ACT365, ql.Continuous).rate() for d in dates]
    assert curve.zero_rate(pd.to_datetime(dates)) == pytest.approx(zeros, abs=1e-10)
    assert curve.forward_rate(dates) == pytest.approx(
        [index.fixing(index.fixingDate(day(d))) for d in dates], abs=1e-10
    )
    assert curve.forward_rate(dates[1]) == curve.forward_rate(np.array(dates, dtype="datetime64[D]"))[1]
    assert curve.discount_factor("6Y") == curve.discount_factor(pd.Timestamp("2030-06-10"))
    for bad in ("2020-01-01", "soon", 5.0, None):
        with pytest.raises(rx.InputError):
            curve.discount_factor(bad)


def test_table_rates_rebuild_the_discount_factors():
    rows = rx.build_curves(random_quotes(7)).table.query("index == 'EURIBOR3M'")
    years = (rows.pillar - rows.date).dt.days.to_numpy() / 365
    assert np.exp(-rows.zero_rate * years).to_numpy() == pytest.approx(rows.discount_factor, rel=1e-13)
    compounded = np.exp(-np.cumsum(rows.forward_rate * np.diff(years, prepend=0)))
    assert compounded.to_numpy() == pytest.approx(rows.discount_factor, rel=1e-13)


def test_two_quotes_on_one_pillar_name_both_rows():
    quotes = random_quotes(1, date="2024-06-10", terms=(6,))
    quotes.loc[len(quotes)] = ["2024-06-10", "EURIBOR6M", "swap", "1Y", 0.03]
    first = quotes.index[quotes.tenor == "6x12"][0] + 2
    with pytest.raises(rx.InputError, match=rf"rows {first} and {len(quotes) + 1}: .* both end on 2025-06-12"):
        rx.build_curves(quotes)


def test_projection_curve_needs_a_discount_curve():
    with pytest.raises(rx.InputError, match=r"rows 2 to 15.*no EUR discount curve for EURIBOR6M"):
        rx.build_curves(random_quotes(1, terms=(6,)).query("index != 'ESTR'"))


def test_failed_solve_names_the_quote():
    quotes = random_quotes(1, level=0.02)
    place = quotes.index[(quotes.instrument == "ois") & (quotes.tenor == "20Y")][0]
    quotes.loc[place, "quote"] = 0.25
    with pytest.raises(rx.CalibrationError, match=rf"row {place + 2}: ESTR ois 20Y at 0.25"):
        rx.build_curves(quotes)


def test_market_is_picklable_and_leaves_quantlib_alone():
    ql.Settings.instance().evaluationDate = ql.Date(3, 3, 2003)
    market = pickle.loads(pickle.dumps(rx.read_market(quotes=random_quotes(2))))
    assert rx.price(rx.Swap("EURIBOR6M", side="pay", notional=1, end="5Y"), market)["annuity"][0] > 4
    assert ql.Settings.instance().evaluationDate == ql.Date(3, 3, 2003)
