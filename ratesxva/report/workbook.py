"""A result's tables as one formatted workbook. Text is always written as text, never as a formula."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from ratesxva.report.formats import cell, style_of

_SHEET_ROWS = 1_000_000  # Excel holds a few more
_EXCEL_EPOCH = pd.Timestamp("1899-12-30")


def write_workbook(
    tables: Mapping[str, pd.DataFrame], notes: Sequence[str], record: Mapping[str, str], path: Path
) -> None:
    run = pd.DataFrame([*(("note", note) for note in notes), *record.items()], columns=["item", "value"])
    try:
        with (
            TemporaryDirectory(dir=path.parent) as scratch,
            Workbook(path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}) as book,
        ):
            for name, table in {**tables, "run": run}.items():
                for part, first in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), 1):
                    _add_sheet(
                        book,
                        name.removesuffix(".csv") + f" {part}" * (part > 1),
                        table.iloc[first : first + _SHEET_ROWS],
                    )
    except FileCreateError as error:
        raise error.args[0] from None


def _add_sheet(book: Any, name: str, table: pd.DataFrame) -> None:
    sheet, writers, columns = book.add_worksheet(name), [], []
    for place, (title, values) in enumerate(table.items()):
        kind = values.dtype.kind
        style = {"M": "yyyy-mm-dd", "f": style_of(title).value[1], "i": "#,##0", "b": "General"}.get(kind, "@")
        width = max(len(title) + 3, *(len(cell(title, value)) + 3 for value in values.head(200).tolist()), 10)
        sheet.set_column(place, place, min(width, 120), book.add_format({"num_format": style}))
        sheet.write_string(0, place, title, book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF1"}))
        writers.append(
            sheet.write_number if kind in "Mfi" else sheet.write_boolean if kind == "b" else sheet.write_string
        )
        values = (values - _EXCEL_EPOCH).dt.days if kind == "M" else values
        values = values.map(str, na_action="ignore") if kind == "O" else values
        columns.append(values.astype(object).where(values.notna(), None).tolist())
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), len(columns) - 1)
    for row, values in enumerate(zip(*columns, strict=True), 1):
        for place, value in enumerate(values):
            if value is not None:
                writers[place](row, place, value)
