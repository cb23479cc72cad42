"""Finds the files of a case, and those that ship with the package."""

from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache, partial
from pathlib import Path
from typing import Any

from ratesxva.errors import InputError, listed
from ratesxva.io.forms import workbooks
from ratesxva.io.forms.sheet import title_key

_TABLES = (".csv", ".tsv", ".txt", *workbooks.SUFFIXES)
_MANY = ("fixings", "vols")  # any number of files may begin with these names


def case_files(case: Path, names: Iterable[str], notes: list[str]) -> dict[str, Any]:
    """A case is a folder, or a workbook with a sheet for each table and any conventions.toml beside it.

    For a table that is not there, `notes` gains any file or sheet that may be meant for it.
    """
    is_workbook = workbooks.is_workbook(case)
    found: dict[str, Any] = {}
    sheets = cache(partial(workbooks.sheet_titles, case))  # opening a large workbook takes seconds
    for name in names:
        if not is_workbook or name == "conventions":
            if path := _in_folder(case.parent if is_workbook else case, name, notes):
                found[name] = path
        elif name in _MANY and (own := [title for title in sheets() if title_key(title)[0].startswith(name)]):
            found[name] = [workbooks.NamedSheet(case, title) for title in own]
        elif any(workbooks.is_named(sheet, name) for sheet in sheets()):
            found[name] = case
        else:
            notes += [
                f"{case.name}: sheet {near!r} is not read. Did you mean {name}?" for near in _near(name, sheets())
            ]
    return found


def case_file(case: Path, name: str, notes: list[str]) -> Any:
    return case_files(case, [name], notes).get(name)


def _in_folder(case: Path, name: str, notes: list[str]) -> Path | list[Path] | None:
    suffixes = (".toml",) if name == "conventions" else _TABLES
    try:
        files = sorted(path for path in case.iterdir() if path.stem[:1].isalpha())
    except OSError as error:
        advice = " Give the folder that holds it." * case.is_file()
        raise InputError(f"{case}: cannot be read as a case folder or workbook: {error.strerror}.{advice}") from None
    tables = [path for path in files if path.suffix.lower() in suffixes]
    if name in _MANY and (
        many := [path for path in tables if title_key(path.stem)[0].startswith(name) and path.is_file()]
    ):
        return many
    found = [path for path in tables if title_key(path.stem) == title_key(name)]
    if len(found) > 1:
        raise InputError(f"{case}: {listed(path.name for path in found)} both hold the {name}. Keep one.")
    if not found:
        others = (path.name for path in files if path.is_file())
        notes += [f"{near} is not read. Did you mean {name}{suffixes[0]}?" for near in _near(name, others)]
    return found[0] if found else None


def _near(name: str, titles: Iterable[str]) -> list[str]:
    wanted, keys = title_key(name)[0], {title: title_key(title.partition(".")[0])[0] for title in titles}
    return [
        title for title, key in keys.items() if key.startswith(wanted) or get_close_matches(wanted, [key], cutoff=0.85)
    ]


def case_of(path: Path, name: str) -> Path:
    """The case that `path` is, or that it lies in as the table called `name`."""
    return (
        path
        if path.is_dir() or (workbooks.is_workbook(path) and title_key(path.stem) != title_key(name))
        else path.parent
    )


def table_of(path: Path, name: str) -> Path:
    """`path` itself, or a case folder's table called `name`."""
    notes: list[str] = []
    if found := case_file(path, name, notes) if path.is_dir() else path:
        return found
    raise InputError(" ".join([f"{path}: has no {name}.csv.", *notes]))


def bundled(name: str) -> Path:
    """A wheel carries `data` inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    return (package if (package / "data").is_dir() else package.parent) / "data" / name
