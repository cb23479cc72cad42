import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from tests.support.markets import random_quotes
from tests.support.oracle import OVERNIGHT, Oracle


@pytest.mark.parametrize("lag", [0, 2])
def test_payment_lag_can_be_overridden(lag, tmp_path):
    quotes = random_quotes(1)
    quotes.to_csv(tmp_path / "quotes.csv", index=False)
    (tmp_path / "conventions.toml").write_text(f'["€STR"]\npayment_lag = {lag}\n', encoding="utf-8-sig")
    expected = Oracle(quotes, overnight={"ESTR": (*OVERNIGHT["ESTR"][:3], lag)}).pillars()
    got = rx.build_curves(tmp_path / "quotes.csv").table
    np.testing.assert_allclose(
        *(rows.sort_values(["index", "pillar"]).discount_factor for rows in (got, expected)), atol=1e-10
    )
    assert rx.read_market(tmp_path).notes == ("conventions.toml sets the conventions of ESTR.",)


def test_a_new_index_matches_quantlib():
    quotes = random_quotes(2, "2024-07-30", "SARON", ())
    saron = {
        "currency": "CHF",
        "tenor": "ON",
        "day_count": "ACT/360",
        "calendar": "Zurich",
        "spot_lag": 2,
        "payment_lag": 2,
    }
    market = rx.read_market(quotes=quotes, conventions={"SARON": saron})
    oracle = Oracle(quotes, overnight={"SARON": (ql.Saron, ql.Switzerland(), 2, 2)})
    np.testing.assert_allclose(market.curve("SARON").discount_factors, oracle.pillars().discount_factor, atol=1e-10)
    trades = rx.read_trades(
        rx.Ois("SARON", side="pay", notional=1, start="2024-09-16", end="2031-08-01", fixed_rate=0.01),
        conventions={"SARON": saron},
    )
    assert rx.price(trades, market)["npv"].item() == pytest.approx(oracle.values(trades)[0], abs=1e-10)


def test_discounting_holidays_and_interpolation_can_be_chosen():
    quotes = pd.concat([random_quotes(1, "2020-06-10"), random_quotes(2, "2020-06-10", "EONIA", ())])
    chosen = {"EONIA": {"discounting": True, "interpolation": "log-cubic", "holidays": ["2020-06-11"]}}
    curve = rx.read_market(quotes=quotes, conventions=chosen).discount_curve("EUR")
    assert (curve.index.name, curve.interpolation.label(curve.today)) == ("EONIA", "log-cubic")
    assert curve.pillars[0] == np.datetime64("2020-06-12")


@pytest.mark.parametrize(("calendar", "is_noted"), [("SGSI", True), (["TARGET", "Singapore"], True), ("Brazil", False)])
def test_a_calendar_whose_holidays_run_out_gets_a_note(calendar, is_noted):
    own = {"currency": "SGD", "tenor": "ON", "day_count": "ACT/365F", "calendar": calendar, "spot_lag": 2}
    quotes = pd.DataFrame({"date": ["2025-06-10"], "index": "SORA", "instrument": "ois", "tenor": "9Y", "quote": 0.02})
    notes = " ".join(rx.build_curves(quotes, conventions={"SORA": own}).notes)
    assert ("moving holidays of Singapore" in notes) == is_noted


def test_all_faults_are_named():
    faulty = {"ESTR": {"paymnt_lag": 1, "calendar": "TARGT", "spot_lag": -1}, "ZARONIA": {"currency": "ZAR"}, "x": 1}
    with pytest.raises(rx.InputError) as error:
        rx.build_curves(random_quotes(1), conventions=faulty)
    for part in ("Did you mean payment_lag?", "Did you mean TARGET?", "key spot_lag", "needs tenor, day_count", "[x]"):
        assert part in str(error.value)


@pytest.mark.parametrize(
    ("like", "terms"), [("ESTR", {"tenor": "ON", "payment_lag": 1}), ("EURIBOR6M", {"tenor": "6M"})]
)
def test_a_copied_index_fixes_on_its_own_calendar_and_lag(like, terms):
    own = {"currency": "AUD", "calendar": "SYDNEY", "day_count": "ACT/365F", "spot_lag": 0}
    copied, written = (
        rx.read_market(quotes=random_quotes(1), conventions={"NEW": own | more}).indices["NEW"]
        for more in ({"like": like}, terms)
    )
    assert copied == written


def test_a_quote_file_brings_the_conventions_beside_it(case):
    (case / "conventions.toml").write_text('[EURIBOR6M]\nfixed_day_count = "ACT/360"\n')
    alone, built = rx.read_market(quotes=case / "quotes.csv"), rx.build_curves(case)
    assert alone.curve("EURIBOR6M").discount_factor("10Y") == built.curve("EURIBOR6M").discount_factor("10Y")
