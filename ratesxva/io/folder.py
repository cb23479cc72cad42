"""Finds the files of a case, and those that ship with the package."""

from pathlib import Path

from ratesxva.errors import InputError, listed
from ratesxva.io import workbooks
from ratesxva.io.sheet import title_key

_TABLES = (".csv", ".tsv", ".txt", *workbooks.SUFFIXES)


def case_file(case: Path, name: str) -> Path | None:
    """A case is a folder, or a workbook with a sheet for each table and any conventions.toml beside it."""
    if workbooks.is_workbook(case):
        if name != "conventions":
            return case if workbooks.has_sheet(case, name) else None
        case = case.parent
    suffixes = (".toml",) if name == "conventions" else _TABLES
    try:
        found = sorted(
            path
            for path in case.iterdir()
            if path.stem[:1].isalpha() and title_key(path.stem) == title_key(name) and path.suffix.lower() in suffixes
        )
    except OSError as error:
        raise InputError(f"{case}: cannot be read as a case folder or workbook: {error.strerror}.") from None
    if len(found) > 1:
        raise InputError(f"{case}: {listed(path.name for path in found)} both hold the {name}. Keep one.")
    return found[0] if found else None


def case_of(path: Path, name: str) -> Path:
    """The case that `path` is, or that it lies in as the table called `name`."""
    return (
        path
        if path.is_dir() or (workbooks.is_workbook(path) and title_key(path.stem) != title_key(name))
        else path.parent
    )


def table_of(path: Path, name: str) -> Path:
    """`path` itself, or a case folder's table called `name`."""
    return (case_file(path, name) or path / f"{name}.csv") if path.is_dir() else path


def bundled(name: str) -> Path:
    """A wheel carries `data` inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    return (package if (package / "data").is_dir() else package.parent) / "data" / name
