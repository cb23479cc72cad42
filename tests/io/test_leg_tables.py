"""legs.csv and the tables beside it: what they refuse, what the run says, and that they read back."""

import re
from dataclasses import replace

import pandas as pd
import pytest

import ratesxva as rx
from ratesxva.io.tables.trade_objects import tables_of
from tests.support.netting import leg_trades, swap

FILES = {
    "trades": "trade_id,type\nA,legs\n",
    "legs": "trade_id,side,notional,start,end,index,rate\n"
    "A,pay,1m,2026-01-15,2029-01-15,,2%\nA,receive,1m,2026-01-15,2029-01-15,EURIBOR6M,\n",
}


def with_columns(**cells):
    """Each is a pair of cells, for the fixed and the floating leg."""
    lines = FILES["legs"].splitlines()
    rows = zip(lines, [cells, *zip(*cells.values(), strict=True)], strict=True)
    return {"legs": "".join(f"{line},{','.join(more)}\n" for line, more in rows)}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"legs": FILES["legs"].replace("A,pay", "B,pay")}, "legs.csv, row 2, column trade_id: B is not among"),
        ({"trades": "trade_id,type\nA,legs\nB,legs\n"}, "trades.csv, row 3, column type: legs.csv has no leg"),
        ({"trades": "trade_id,type,notional\nA,legs,5\n"}, "row 2, column notional: a trade of type legs has"),
        ({"trades": "trade_id,type\nA,swap\n"}, "trades.csv: column index is missing"),
        ({"trades": "trade_id,type,break_date\nA,legs,2025-01-02\n"}, "column break_date: it has passed"),
        ({"legs": FILES["legs"].replace("2%", "")}, "legs.csv, row 2, column rate: is empty"),
        ({"legs": FILES["legs"].replace("EURIBOR6M,", ",1%")}, "column currency: is empty"),
        (with_columns(currency=["", "USD"]), "row 3, column currency: contradicts the index"),
        (with_columns(lookback=["", "5"]), "row 3, column lookback: only an overnight leg"),
        (with_columns(spread=["1bp", ""]), "row 2, column spread: only a floating leg"),
        (with_columns(payment_frequency=["", "9M"]), "row 3, column payment_frequency: must be once, or a multiple"),
        (with_columns(compounding=["flat", ""]), "row 2, column compounding: a fixed leg has no spread"),
        (with_columns(roll=["32", ""]), "row 2, column roll: '32' is not a known roll"),
        (with_columns(stub_rate=["", "SOFR"]), "row 3, column stub_rate: must name term rates in EUR"),
        (with_columns(first_regular_date=["2030-01-15", ""]), "legs.csv, row 2 (A), columns first_regular_date"),
        (with_columns(leg=["x", "x"]), "rows 2 and 3: the same trade and leg"),
        (
            with_columns(first_regular_date=["", "2026-02-20"], stub_rate=["", "EURIBOR12M"]),
            "legs.csv, row 3 (A), column stub_rate: it needs EURIBOR12M",
        ),
        (
            {"leg_steps": "trade_id,leg,date,rate\nA,3,2027-01-15,3%\n"},
            "leg_steps.csv, row 2, column leg: its trade has no",
        ),
        ({"leg_steps": "trade_id,leg,date,rate\nA,2,2027-01-15,3%\n"}, "column rate: a floating leg has a spread"),
        ({"leg_dates": "trade_id,leg,date\nA,1,2031-01-15\n"}, "leg_dates.csv, row 2, column date: must lie between"),
        ({"fees": "trade_id,date,side,amount\nA,2026-01-15,pay,-5\n"}, "fees.csv, row 2, column amount: must not be"),
    ],
)
def test_bad_tables_are_named(case, market, files, message):
    market = replace(market, curves={name: curve for name, curve in market.curves.items() if name != "EURIBOR12M"})
    for name, text in (FILES | files).items():
        (case / f"{name}.csv").write_text(text)
    with pytest.raises(rx.InputError, match=re.escape(message)):
        rx.price(case, market)


def test_files_frames_and_objects_agree(case, market):
    listed = rx.FixedLeg(
        side="pay", notional=1e6, start="2026-01-15", end="2028-01-15", currency="EUR", rate="150%",
        rates={"2027-03-01": 0.01}, dates={"2027-03-01": "2027-04-01", "2027-08-02": None}, roll="eom",
        exchanges="initial+final",
    )  # fmt: skip
    trades = [
        *leg_trades().values(),
        rx.Trade([listed], trade_id="listed"),
        swap(notionals={"2027-06-12": 1e6}, stub_rate=0.01),
    ]
    expected = rx.price(trades, market, cashflows=True)
    assert expected.cashflows.query("trade_id == 'listed'").payment_date.astype(str).str[:7].tolist() == [
        "2026-01", "2027-04", "2027-08", "2028-01", "2028-01",
    ]  # fmt: skip
    for name, table in tables_of(trades).items():
        table.to_csv(case / f"{name}.csv", index=False)
    for same in (case, rx.read_trades(case), rx.read_trades(rx.read_trades(trades))):
        result = rx.price(same, market, cashflows=True)
        pd.testing.assert_frame_equal(result.table, expected.table)
        pd.testing.assert_frame_equal(result.cashflows, expected.cashflows)


@pytest.mark.parametrize(
    ("trade", "words", "settled"),
    [
        (swap(start="2025-09-15", end="2029-09-17"), "give the column roll", {"roll": 15}),
        (swap(start="2025-09-17", end="2028-09-20", index="EURIBOR3M"), "give the column roll", {"roll": "imm"}),
        (swap(start="2025-09-15", end="2029-09-17"), "give the column stub", {"stub": "short_front"}),
        (swap(end="2029-07-28"), "The column stub_rate", {"stub_rate": "index"}),
        (swap(index="ESTR", fixed_frequency="3M"), "give floating_frequency", {"floating_frequency": "1Y"}),
    ],
)
def test_a_likely_oversight_names_the_column_that_settles_it(market, trade, words, settled):
    assert [words in note for note in rx.price(trade, market).notes] == [True]
    assert not rx.price(replace(trade, **settled), market).notes


def test_schedule_needs_no_market(run, tmp_path):
    for name, text in FILES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert run("schedule", tmp_path).returncode == 0
    rows = pd.read_csv(tmp_path / "out/schedule.csv")
    assert rows.iloc[1, :6].tolist() == ["A", 1, "2027-01-15", "2028-01-17", "2028-01-17", 1e6]
    assert len(rows) == 9
    with pytest.raises(rx.InputError, match="give --date"):
        rx.schedule(swap())


def test_schedule_counts_spot_from_the_cases_date(case):
    assert str(rx.schedule(case)["accrual_start"][0].date()) == "2025-06-12"


def test_new_trades_have_their_own_legs(case, market):
    for name, table in tables_of([leg_trades()["geared"]]).items():
        table.to_csv(case / f"new_{name}.csv", index=False)
    assert (
        rx.price(case / "new_trades.csv", market)["npv"].item()
        == rx.price(leg_trades()["geared"], market)["npv"].item()
    )
