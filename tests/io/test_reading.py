import pandas as pd
import pytest

import ratesxva as rx
from tests.support.markets import EXAMPLE

HEADER = "trade_id,type,index,side,notional,start,end,fixed_rate\n"


def test_all_of_a_files_faults_come_in_one_go(tmp_path):
    rows = [
        "A,swap,EURIBOR6N,pay,1e6,spot,5Y,0.02",
        "",
        "B,swap,EURIBOR6M,buy,-5,2025-13-01,5Y,0.02",
        "A,ois,EURIBOR6M,pay,1e6,2026-01-01,2025-01-01,3.25",
        "C,swap,ESTR,pay,nan,spot,5Y,,9",
    ]
    (tmp_path / "trades.csv").write_text(HEADER + "\n".join(rows))
    with pytest.raises(rx.InputError) as error:
        rx.read_trades(tmp_path / "trades.csv")
    assert {problem.partition(":")[0].removeprefix("trades.csv, ") for problem in error.value.problems} == {
        "row 2, column index",
        "rows 2 and 5",
        *(f"row 4, column {name}" for name in ("side", "notional", "start")),
        *(f"row 5, column {name}" for name in ("type", "end", "fixed_rate")),
        *(f"row 6{name}" for name in ("", ", column notional", ", column fixed_rate")),
    }
    assert "Did you mean EURIBOR6M?" in str(error.value)


def test_percentages_are_refused_until_the_unit_is_given():
    quotes = pd.read_csv(EXAMPLE / "quotes.csv")
    expected, percent = rx.build_curves(quotes).table, quotes.assign(quote=(100 * quotes.quote).round(4))
    with pytest.raises(rx.InputError, match="--unit percent"):
        rx.build_curves(percent)
    suffixed = percent.assign(quote=percent.quote.astype(str) + "%")
    for result in (
        rx.build_curves(percent, unit="percent"),
        rx.build_curves(suffixed),
        rx.build_curves(suffixed, unit="percent"),
    ):
        pd.testing.assert_frame_equal(result.table, expected, check_exact=True)


def test_unit_may_apply_to_one_file(market, trades):
    quotes = pd.read_csv(EXAMPLE / "quotes.csv").assign(quote=lambda rows: (100 * rows.quote).round(4))
    mixed = rx.read_market(EXAMPLE, quotes=quotes, unit="quotes=percent")
    pd.testing.assert_frame_equal(rx.fva(trades, mixed).table, rx.fva(trades, market).table)


def test_trades_read_back_as_the_same_book(market):
    swap = rx.Ois(
        "ESTR", side="pay", notional=1e6, start="1M", end="2030-03-01", fixed_rate="35%", lockout=2,
        fixed_frequency="6M", fixed_day_count="30/360", end_of_month=False, notionals={"2027-03-01": 5e5},
    )  # fmt: skip
    trades = [swap, rx.Fra("EURIBOR3M", side="receive", notional=1, start="2026-01-15", end="3M")]
    pd.testing.assert_frame_equal(rx.price(rx.read_trades(trades), market).table, rx.price(trades, market).table)


@pytest.mark.parametrize(
    ("file", "edit", "message"),
    [
        ("vols", {"date": "2025-06-09"}, "these vols are of 2025-06-09"),
        ("vols", {"vol": 65.0}, "column vol: 65 is too large"),
        ("vols", {"model": "shifted"}, "column shift"),
        ("vols", {"expiry": "1Y"}, "the same option with different values"),
        ("fixings", {"date": "2025-06-02"}, "the same index and date with different values"),
        ("funding", {"borrow_spread": 60}, "column borrow_spread: 60 is too large"),
        ("quotes", {"instrument": "ois"}, "column instrument: EURIBOR6M has no ois"),
    ],
)
def test_market_files_are_checked(file, edit, message):
    with pytest.raises(rx.InputError, match=message):
        rx.read_market(EXAMPLE, **{file: pd.read_csv(EXAMPLE / f"{file}.csv").assign(**edit)})


@pytest.mark.parametrize("file", ["quotes", "trades", "vols", "funding"])
@pytest.mark.parametrize("keep", [0, 1])
def test_empty_files_are_refused(case, file, keep):
    path = case / f"{file}.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:keep]))
    with pytest.raises(rx.InputError, match=file):
        rx.fva(case, case)
