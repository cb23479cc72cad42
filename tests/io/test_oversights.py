"""What a user may not notice must never pass in silence."""

import pandas as pd
import pytest

import ratesxva as rx
from tests.support.desk_files import workbook
from tests.support.markets import EXAMPLE
from tests.support.netting import example_table

SCHEDULE = "trade_id,date,notional\nPAY-30Y,2030-06-12,10m\n"


def noted(text, result):
    return any(text in note for note in result.notes)


@pytest.mark.parametrize(
    "name",
    [
        "notional.csv",
        "notionals.xls",
        "notionals.csv.csv",
        "Notionals (1).csv",
        "convention.toml",
        "conventions.toml.txt",
    ],
)
def test_a_misnamed_file_is_noted(name, case):
    assert not rx.price(case, case).notes
    (case / name).write_text(SCHEDULE)
    assert noted(f"{name} is not read. Did you mean", rx.price(case, case))


def test_a_missing_file_names_what_may_be_meant(case):
    (case / "trades.csv").rename(case / "trades.xls")
    with pytest.raises(rx.InputError, match=r"has no trades\.csv\. trades\.xls is not read"):
        rx.read_trades(case)


def test_every_column_that_is_not_read_is_noted():
    sets = example_table("netting_sets").rename(columns={"margin_period_days": "MPoR", "minimum_transfer": "MTA"})
    assert noted("not read: columns 'MTA' and 'MPoR'", rx.read_market(EXAMPLE, netting_sets=sets))


def test_schedules_saved_inside_a_trade_file_are_refused(case):
    (case / "notionals.csv").write_text(SCHEDULE)
    rx.read_trades(case).to_csv(case / "saved.csv", index=False)
    with pytest.raises(rx.InputError, match="row 3, column notionals"):
        rx.read_trades(case / "saved.csv")


def test_a_notional_after_the_end_is_noted(case):
    (case / "notionals.csv").write_text(SCHEDULE.replace("2030", "2060"))
    assert noted("after the trade's end", rx.price(case, case))


def test_a_mistyped_vol_or_discount_factor_is_noted():
    vols, curves = example_table("vols"), rx.build_curves(EXAMPLE).table
    assert not rx.read_market(EXAMPLE, curves=curves).notes
    vols.loc[30, "vol"] *= 5
    curves.loc[15, "discount_factor"] *= 0.9
    market = rx.read_market(EXAMPLE, curves=curves, vols=vols)
    assert noted("vols, row 32: the vol is over twice", market)
    assert noted(f"ESTR: the discount factor to {curves.pillar[15].date()}", market)
    with pytest.raises(rx.InputError, match="too large for a normal vol"):
        rx.read_market(EXAMPLE, vols=vols.assign(vol="65.7%"))


def test_empty_and_zero_days_of_a_wide_history_are_noted():
    wide = pd.DataFrame(
        {"date": ["2025-06-05", "2025-06-06", "2025-06-09"], "ESTR 1Y": [0.02, 0, None], "ESTR 2Y": [0.02, 0, None]}
    )
    result = rx.build_curves(wide)
    assert noted("row 4: no quotes", result)
    assert noted("every quote of 2025-06-06 is 0", result)


def test_a_wide_file_may_have_units_in_its_titles_and_no_title_on_its_dates(tmp_path):
    (tmp_path / "wide.csv").write_text(",ESTR ois 1Y (%),ESTR 2Y [bp]\n2025-06-10,0.2,25\n2025-06-11,0.21%,26\n")
    assert rx.build_curves(tmp_path / "wide.csv").calibration.quote.tolist() == [0.002, 0.0025, 0.0021, 0.0026]


def test_new_trades_in_a_workbook_are_not_its_trades(tmp_path, market):
    book = workbook(tmp_path / "desk.xlsx", ["trades", "quotes"])
    with pytest.raises(rx.InputError, match="needs one visible sheet called new_trades"):
        rx.predeal([], market, book)


def test_settings_record_how_the_market_was_read(trades):
    flags = {"conventions": {"ESTR": {"payment_lag": 2}}, "unit": {"fixings": "decimal"}}
    settings = rx.price(trades, rx.read_market(EXAMPLE, interpolation="log-cubic", **flags)).settings
    assert flags.items() <= settings.items()
    assert "ESTR=log-cubic" in settings["interpolation"]


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert rx.example("~/case") == tmp_path / "case"
    assert rx.price("~/case", "~/case").save("~/out") == [
        tmp_path / "out" / name for name in ("valuation.csv", "options.csv")
    ]
