"""An import adds trades to a case, and changes nothing else."""

import pandas as pd
import pytest

import ratesxva as rx
from tests.support.ore_files import fixed, floating, fra, portfolio, rules, swap, trade, values

_LIBOR = swap("L", floating(rules("3M", Calendar="US,UK"), "USD-LIBOR-3M", Currency="USD"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def empty_case(case):
    for name in ("trades", "notionals", "legs", "leg_steps", "leg_dates", "fees"):
        (case / f"{name}.csv").unlink(missing_ok=True)
    return case


def test_the_written_case_prices_as_the_objects_do(run, empty_case, tmp_path):
    dates = {"start": "2030-06-12", "end": "2035-06-12"}
    stepped = fixed(rules("1Y", **dates), values("Rate", 0.02, 0.03))
    amortising = {"Notionals": values("Notional", 1e6, on_2032_06_12=5e5)}
    path = portfolio(
        tmp_path,
        swap("A", fixed(rules("1Y", **dates), **amortising), floating(rules("6M", **dates), **amortising)),
        swap("B", stepped, floating(rules("6M", "2030-06-12", "2031-06-12") + rules("1Y", "2031-06-12", "2035-06-12"))),
        fra("C", StartDate="2030-06-12", EndDate="2030-12-12"),
    )
    before = contents(empty_case)
    assert run("import", path, "--out", empty_case).returncode == 0
    after = contents(empty_case)
    assert after.items() >= before.items()
    assert after.keys() - before.keys() == {"trades.csv", "notionals.csv", "legs.csv", "leg_steps.csv", "leg_dates.csv"}
    direct = rx.price(rx.import_trades(path).trades, empty_case)
    pd.testing.assert_frame_equal(rx.price(empty_case, empty_case).table, direct.table)


def test_a_trade_that_is_left_out_gives_status_1(run, tmp_path):
    first = portfolio(tmp_path, swap("A"), swap("B"), trade("C", "FxOption", ""), name="first.xml")
    done = run("import", first, portfolio(tmp_path, fra("B"), name="second.xml"), "--out", "case")
    assert done.returncode == 1
    assert "3 of the 4 trades are left out" in done.stdout
    assert pd.read_csv(tmp_path / "case/trades.csv").trade_id.tolist() == ["A"]
    assert pd.read_csv(tmp_path / "case/errors.csv").to_numpy().tolist() == [
        ["first.xml", "B", "2 trades have this id"],
        ["first.xml", "C", "the trade type FxOption is not supported"],
        ["second.xml", "B", "2 trades have this id"],
    ]


def test_a_failed_import_can_be_run_again(tmp_path):
    rx.import_trades(portfolio(tmp_path, _LIBOR, _LIBOR), tmp_path / "case")
    assert list(contents(tmp_path / "case")) == ["errors.csv"]
    rx.import_trades(portfolio(tmp_path, swap("A")), tmp_path / "case")
    assert list(contents(tmp_path / "case")) == ["trades.csv"]


def test_each_of_many_faulty_trades_has_its_reason(tmp_path):
    bad = [swap(f"X{number}", fixed(rates=values("Rate", 2 + number))) for number in range(40)]
    result = rx.import_trades(portfolio(tmp_path, *bad, swap("A"), swap("#N/A")))
    assert result.table.trade_id.tolist() == ["A"]
    assert result.errors.reason.str.startswith("column rate").tolist() == [True] * 40 + [False]


@pytest.mark.parametrize("held", ["trades.csv", "Trades.xlsx", "notionals.csv", "fees.csv"])
def test_trades_are_never_replaced(tmp_path, held):
    (case := tmp_path / "case").mkdir()
    (case / held).write_text("kept")
    with pytest.raises(rx.InputError, match=f"already has {held}"):
        rx.import_trades(portfolio(tmp_path, _LIBOR), case)
    assert contents(case) == {held: b"kept"}


def test_one_bad_file_writes_nothing(run, tmp_path):
    (tmp_path / "other.xml").write_text("<Conventions/>")
    done = run("import", portfolio(tmp_path, swap("A")), "other.xml", "missing.xml", "--out", "case")
    assert done.returncode == 2
    assert "other.xml: is neither FpML nor an ORE portfolio" in done.stderr
    assert "missing.xml: cannot be read" in done.stderr
    assert not (tmp_path / "case").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_conventions_are_followed_and_added_to(tmp_path, encoding):
    own = "# ours\n[EURIBOR6M]\nfixed_frequency = 'quarterly'"
    (case := tmp_path / "case").mkdir()
    (case / "conventions.toml").write_text(own, encoding=encoding)
    result = rx.import_trades(portfolio(tmp_path, swap("A"), _LIBOR), case)
    assert (case / "conventions.toml").read_text(encoding=encoding).startswith(f"{own}\n\n[USDLIBOR3M]\n")
    assert result.trades[0].fixed_frequency == "1Y"
    assert rx.schedule(case).table.trade_id.value_counts().to_dict() == {"L": 20, "A": 15}


def test_tables_are_not_saved_beside_other_conventions(tmp_path):
    result = rx.import_trades(portfolio(tmp_path, swap("A")))
    (tmp_path / "conventions.toml").write_text("[EURIBOR6M]\nfixed_frequency = 'quarterly'")
    with pytest.raises(rx.InputError, match="not the file of conventions that the trades were read with"):
        result.save(tmp_path)


def test_report_and_workbook(tmp_path):
    result = rx.import_trades(portfolio(tmp_path, swap("A"), _LIBOR, trade("C", "Bond", "")))
    result.save(tmp_path / "case", report=True, excel=True)
    assert "the trade type Bond is not supported" in (tmp_path / "case/report.html").read_text(encoding="utf-8")
    assert pd.read_excel(tmp_path / "case/results.xlsx", "legs")["index"].tolist() == ["USDLIBOR3M"]
