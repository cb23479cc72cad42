"""The bundled case as cells of text, to save again in other forms."""

import csv
import datetime as dt
import re

import openpyxl

from tests.support.markets import EXAMPLE

NOTIONALS = [["trade_id", "date", "notional"], ["PAY-30Y", "2035-06-13", "12500000"]]
TABLES = {
    path.stem: list(csv.reader(path.read_text().splitlines()))
    for path in EXAMPLE.glob("*.csv")
    if path.stem != "new_trades"
}
TABLES["notionals"] = NOTIONALS
ISO, NUMBER = re.compile(r"\d{4}-\d\d-\d\d"), re.compile(r"-?\d+\.?\d*")


def workbook(path, names):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name in names:
        (header, *rows), sheet = (
            TABLES[name],
            book.create_sheet(name.replace("_", " ").title() if len(names) > 1 else "Sheet1"),
        )
        sheet.append(["Illustrative"])
        sheet.append(header)
        for row in rows:
            sheet.append(
                [
                    dt.datetime.fromisoformat(text)
                    if ISO.fullmatch(text)
                    else float(text)
                    if NUMBER.fullmatch(text)
                    else text
                    for text in row
                ]
            )
        for cell in sheet["E"] if name == "quotes" else ():
            cell.number_format = "0.000%"
    book.save(path)
    return path
