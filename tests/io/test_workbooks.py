"""What a workbook holds beyond its values is read rightly, or refused."""

import datetime as dt

import pytest
from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import ratesxva as rx

HEADER = ["trade_id", "type", "index", "side", "notional", "start", "end", "fixed_rate", "spread"]


@pytest.fixture
def book():
    book = Workbook()
    book.active.title = "Blotter"
    book.active.append(HEADER)
    for name in "AB":
        book.active.append([name, "swap", "EURIBOR6M", "pay", 1e7, dt.date(2026, 3, 16), "5Y", 0.03, 0.001])
    return book


@pytest.fixture
def saved(tmp_path):
    def path(book):
        book.save(tmp_path / "trades.xlsx")
        return tmp_path / "trades.xlsx"

    return path


def test_a_formula_that_was_never_calculated(book, saved):
    book.active["I3"] = "=I2*2"
    with pytest.raises(rx.InputError, match=r"row 3.*I3"):
        rx.read_trades(saved(book))


def test_a_merged_cell_stands_in_all_its_rows(book, saved):
    book.active.merge_cells("I2:I3")
    assert rx.read_trades(saved(book)).spread.tolist() == [0.001, 0.001]


def test_a_hidden_sheet_is_not_preferred(book, saved):
    old = book.copy_worksheet(book.active)
    old.title, old.sheet_state, old["E2"] = "trades", "hidden", 5
    book.move_sheet(old, -1)
    book.active = 1
    assert rx.read_trades(saved(book)).notional.tolist() == [1e7, 1e7]


def test_serials_of_1904(book, saved, market):
    book.epoch = CALENDAR_MAC_1904
    book.active["F3"] = (dt.date(2026, 3, 16) - dt.date(1904, 1, 1)).days
    book.active["F3"].number_format = "General"
    first, second = rx.price(saved(book), market)["npv"]
    assert first == second


def test_hidden_and_struck_rows_get_a_note(book, saved, market):
    book.active.row_dimensions[2].hidden = True
    book.active["A3"].font = Font(strike=True)
    notes = " ".join(rx.price(saved(book), market).notes)
    assert "hidden" in notes
    assert "struck" in notes
