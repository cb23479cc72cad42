"""Sheets of an .xlsx workbook."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ratesxva import limits
from ratesxva.errors import InputError, listed, require
from ratesxva.io.forms.number_cells import scaled
from ratesxva.io.forms.sheet import Sheet, Typed, cell_text, check_size, from_records, title_key

SUFFIXES = (".xlsx", ".xlsm")
_UNSAVED_FORMULA = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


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
    """The sheet called `name`, or else the only one with anything in it."""
    with _opened(path) as book:
        found = [sheet for sheet in book.worksheets if is_named(sheet.title, name)]
        found = found or [sheet for sheet in book.worksheets if any(map(any, _records(sheet, path.name)))]
        require(len(found) == 1, f"{path.name}: needs one sheet called {name}. It has {listed(book.sheetnames)}.")
        label = f"{path.name}, sheet {found[0].title}"
        with found[0]._get_source() as source:
            if unsaved := _UNSAVED_FORMULA.search(source.read()):
                raise InputError(
                    f"{label}, cell {unsaved[1].decode()}: a formula has no saved value. Open and save the workbook."
                )
        return from_records(_records(found[0], label), label, names)


def _records(sheet: Any, label: str) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    width = 0
    for number, row in enumerate(sheet.iter_rows()):
        if len(row) > width or number % 65536 == 0:
            width = max(width, len(row))
            check_size(label, number, min(width, limits.COLUMNS))
        texts = [_text(cell) for cell in row]
        yield texts + [""] * (max(width, 64) - len(texts))


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return Typed(f"{scaled(float(value), 2)!r}%")  # it carries its unit, whatever --unit says
    return cell_text(value)
