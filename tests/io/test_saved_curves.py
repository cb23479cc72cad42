from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from tests.support.markets import history

SAMPLE = Path(__file__).with_name("saved_curves") / "curves.csv"  # never edit: it must open in every release


@pytest.mark.parametrize("scheme", ["log-linear", "log-cubic", "ESTR=mixed:18M,EURIBOR6M=log-cubic"])
def test_saved_curves_stand_in_for_quotes_exactly(case, scheme):
    expected = rx.fva(case, rx.read_market(case, interpolation=scheme), paths=16).table
    rx.build_curves(case, interpolation=scheme).save(case)
    (case / "quotes.csv").unlink()
    pd.testing.assert_frame_equal(rx.fva(case, case, paths=16).table, expected, check_exact=True)
    with pytest.raises(rx.InputError, match="no delta by quote"):
        rx.price(case, case, delta=True)


def test_a_history_reads_back(tmp_path):
    built = rx.build_curves(history(3))
    built.save(tmp_path)
    pd.testing.assert_frame_equal(rx.read_curves(tmp_path).table, built.table, check_exact=True)
    assert rx.read_market(curves=built.table, date="2020-01-03").curve("ESTR").zero_rate("7Y") == built.curve(
        "ESTR", "2020-01-03"
    ).zero_rate("7Y")


def test_the_saved_sample_opens_with_its_schemes():
    curves = rx.read_curves(SAMPLE).curves()
    found = [curves[name].discount_factor("2033-03-15") for name in ("ESTR", "EURIBOR3M", "EURIBOR6M")]
    assert found == pytest.approx([0.8186625926416945, 0.8084294819870742, 0.8048149488768284], abs=1e-14)


def test_the_version_2_sample_opens_with_its_turn_and_linear_zero_rates():
    path = SAMPLE.with_name("curves_version_2.csv")
    curves, rows = rx.read_curves(path).curves(), pd.read_csv(path, parse_dates=["pillar"])
    factors = curves["ESTR"].discount_factor(["2025-12-31", "2026-01-02", "2026-01-05", "2026-01-07"])
    assert (factors[0] / factors[1] - factors[2] / factors[3]) * 180 == pytest.approx(0.002, abs=1e-9)
    before, after = rows.tail(2).itertuples()
    along = (pd.Timestamp("2029-01-15") - before.pillar) / (after.pillar - before.pillar)
    expected = before.zero_rate + along * (after.zero_rate - before.zero_rate)
    assert curves["EURIBOR6M"].zero_rate("2029-01-15") == pytest.approx(expected, abs=1e-14)
    with pytest.raises(rx.InputError, match="Upgrade"):
        rx.read_curves(rows.assign(version=4))


def test_the_version_3_sample_opens_with_its_pair():
    path = SAMPLE.with_name("curves_version_3.csv")
    market, rows = rx.read_market(curves=path), pd.read_csv(path)
    dollar, yen = (market.pair_curve(name).discount_factor(["2025-06-12", "2026-06-12"]) for name in ("USD", "JPY"))
    assert market.fx_rate("USD", "JPY") * dollar / yen == pytest.approx([145, 139.8], abs=1e-10)
    assert "fx_spot" not in rx.read_curves(rows[rows.fx_spot.isna()]).table
    with pytest.raises(rx.InputError, match="needs its spot rate"):
        rx.read_curves(rows.drop(columns="fx_spot"))
    with pytest.raises(rx.InputError, match="fx_spot: differs within one curve"):
        rx.read_curves(rows.assign(fx_spot=rows.fx_spot + rows.index))


def test_a_desks_own_table():
    rows = {
        "Date": "2025-06-10",
        "Index": "€STR",
        "Pillar": ["2027-06-10", "2025-06-10", "2026-06-10"],
        "Discount Factor": [0.95, 1, 0.98],
    }
    market = rx.read_market(curves=pd.DataFrame(rows))
    assert market.curve("ESTR").discount_factor("2026-12-10") == pytest.approx(0.98 * (0.95 / 0.98) ** (183 / 365))
    assert "log-linear" in market.notes[0]
    for bad, message in (([95, 100, 98], "must be 1"), ([0.95, 1, 0], "above zero"), ([0.95, 1, np.nan], "is empty")):
        with pytest.raises(rx.InputError, match=message):
            rx.read_market(curves=pd.DataFrame(rows | {"Discount Factor": bad}))
