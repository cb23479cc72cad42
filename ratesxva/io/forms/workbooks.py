"""Sheets of an .xlsx workbook."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ratesxva import limits
from ratesxva.errors import InputError, listed, require, row_list
from ratesxva.io.forms.number_cells import scaled
from ratesxva.io.forms.reading import FILES
from ratesxva.io.forms.sheet import (
    HEADER_SEARCH_ROWS,
    Sheet,
    Typed,
    cell_text,
    check_size,
    from_records,
    header_score,
    title_key,
)
from ratesxva.io.forms.sheet_markup import Markup

SUFFIXES = (".xlsx", ".xlsm")
_DAYS_1900_TO_1904 = 1462
_QUOTED_UNIT = re.compile(r'[0#] ?(?:"\s*(%|bps?|k|mm?|bn)\s*"|\\(%))', re.IGNORECASE)


class NamedSheet(NamedTuple):
    path: Path
    title: str


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and not path.is_dir()


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        require(
            size <= limits.WORKBOOK_BYTES,
            (
                f"{path.name}: unpacks to {size >> 20:,} MB, beyond the limit of {limits.WORKBOOK_BYTES >> 20} MB. "
                "Save it as CSV."
            ),
        )
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            yield openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the zip or XML readers
        cause = (
            error.strerror if isinstance(error, OSError) and error.strerror else "it is damaged, encrypted or not .xlsx"
        )
        raise InputError(f"{path}: cannot be read as a workbook: {cause}.") from None


def is_named(title: str, name: str) -> bool:
    return title_key(title.lower().removesuffix(".csv")) == title_key(name)


def sheet_titles(path: Path) -> list[str]:
    with _opened(path) as book:
        return [sheet.title for sheet in book.worksheets]


def read_workbook(path: Path, name: str, names: Collection[str]) -> Sheet:
    """The sheet called `name`, or else the only one with anything in it. A visible sheet comes before a hidden one."""
    with _opened(path) as book:
        chosen, notes = _chosen_sheet(book, path.name, name, names)
        label = f"{path.name}, sheet {chosen.title}"
        with chosen._get_source() as source:
            markup = Markup.of(source.read(), book._archive.read("xl/workbook.xml"))
        require(not markup.has_unplaced_formula, f"{label}: a formula has no saved value. Open and save the workbook.")
        has_strikes, struck = any(font.strike for font in book._fonts), []  # type: ignore[var-annotated]
        sheet = from_records(markup.applied(_records(chosen, label, struck if has_strikes else None)), label, names)
        offset = _DAYS_1900_TO_1904 * (book.epoch.year == 1904)
    for what, numbers in (("hidden or filtered out", markup.hidden_rows), ("struck through", struck)):
        if len(rows := np.intersect1d(numbers, sheet.rows)):
            notes.append(f"{row_list(rows, most=6)}: {what}, and read all the same. Delete what is not wanted.")
    return replace(sheet.noting(*notes, *markup.notes), serial_offset=offset)


def _chosen_sheet(book: Any, file: str, name: str, names: Collection[str]) -> tuple[Any, list[str]]:
    def is_filled(sheet: Any) -> bool:
        return any(map(any, _records(sheet, file)))

    def has_header(sheet: Any) -> bool:
        top = islice(_records(sheet, file), HEADER_SEARCH_ROWS)
        return any(header_score(record, names)[0] >= 3 for record in top)

    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    named = [sheet for sheet in book.worksheets if is_named(sheet.title, name)]
    found = [sheet for sheet in named if sheet in visible]
    if named and not found:
        found = [
            sheet for sheet in visible if not any(is_named(sheet.title, other) for other in FILES) and has_header(sheet)
        ] or named
    elif not named:
        found = [*filter(is_filled, visible)] or [*filter(is_filled, book.worksheets)]
    require(
        len(found) == 1, f"{file}: needs one visible sheet called {name}. It has {listed(book.sheetnames, most=12)}."
    )
    if found[0] not in visible:
        return found[0], ["it is hidden, and read since no visible sheet holds this table."]
    return found[0], [
        f"it is read in place of the hidden sheet {sheet.title}." for sheet in named if sheet not in visible
    ]


def _records(sheet: Any, label: str, struck: list[int] | None = None) -> Iterator[list[str]]:
    """`struck` gains the numbers of the rows that have a cell struck through."""
    sheet.reset_dimensions()  # some writers state them wrongly
    width = 0
    for number, row in enumerate(sheet.iter_rows()):
        if len(row) > width or number % 1024 == 0:
            width = max(width, len(row))
            check_size(label, number, min(width, limits.COLUMNS))
        if struck is not None and any(cell.value is not None and cell.font.strike for cell in row):
            struck.append(number + 1)
        texts = [_text(cell) for cell in row]
        yield texts + [""] * (max(width, 64) - len(texts))


def _text(cell: Any) -> str:
    """A number carries the unit that its format shows, whatever --unit says."""
    value = cell.value
    if type(value) in (int, float) and (style := cell.number_format) != "General":
        if "%" in re.sub(r'"[^"]*"|\\.', "", style):
            return Typed(f"{scaled(float(value), 2)!r}%")
        if unit := _QUOTED_UNIT.search(style):  # after a scaling comma there is no match, since the value is whole
            return Typed(f"{value!r}{(unit[1] or unit[2]).lower()}")
    return cell_text(value)
