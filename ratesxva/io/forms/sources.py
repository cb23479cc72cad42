"""A path or DataFrame into a sheet of text."""

import hashlib
import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ratesxva import limits
from ratesxva.errors import InputError, check_range, require
from ratesxva.io.forms.number_cells import number
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sheet import Sheet, from_frame
from ratesxva.io.forms.text_files import read_text
from ratesxva.io.forms.workbooks import NamedSheet, is_workbook, read_workbook

PathLike: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = PathLike | pd.DataFrame
Sources: TypeAlias = Source | Sequence[Source]


def as_path(given: object, name: str) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{name}: expected a path, not {type(given).__name__}.")
    return Path(os.path.expanduser(given))


def flat_figure(given: object, name: str, limit: float, least: float | None = None) -> float | None:
    """The number that stands in for a table, as 0.009 or "90bp". None if it is a table."""
    if isinstance(given, str | Real) and not isinstance(given, bool) and not os.path.exists(str(given)):
        with suppress(ValueError):
            given = number(given)[0] if isinstance(given, str) else given
        if isinstance(given, Real):
            check_range(name, given, -limit if least is None else least, limit, "Write the unit, as in 90bp.")
            return float(given)
    return None


def several(given: "Sources | Sequence[NamedSheet]") -> "list[Source | NamedSheet]":
    return list(given) if isinstance(given, list | tuple) else [given]


def load(source: Source | NamedSheet, file: str, names: Collection[str], reading: Reading) -> Sheet:
    """`file` is the kind of table, and `names` the columns by which its header is known."""
    names = [*names, *reading.headers.get(file, ())]
    if isinstance(source, pd.DataFrame):
        sheet, digest = from_frame(source, file), hashlib.sha256()
        for title, column in zip(sheet.header, sheet.columns, strict=True):
            digest.update("\0".join([title, *column.texts]).encode(errors="replace") + column.codes.tobytes())
        reading.checksums[f"{file} (from Python)"] = digest.hexdigest()
        return sheet
    if isinstance(source, NamedSheet):
        read_bytes(source.path, reading)
        return read_workbook(source.path, source.title, names)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{file}: expected a path or a DataFrame, not {type(source).__name__}.")
    path = as_path(source, file)
    data = read_bytes(path, reading)
    if is_workbook(path):
        return read_workbook(path, file, names)
    require(
        not data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")),
        f"{path.name}: is a workbook or an archive, not text. Save it as CSV or .xlsx.",
    )
    return read_text(data, path.name, names, reading.encoding.get(file))


def read_bytes(path: Path, reading: Reading) -> bytes:
    too_large = f"{path.name}: is larger than the limit of {limits.FILE_BYTES >> 20} MB. Split it."
    try:
        require(path.stat().st_size <= limits.FILE_BYTES, too_large)
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(limits.FILE_BYTES + 1)  # a pipe states no size
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    require(len(data) <= limits.FILE_BYTES, too_large)
    reading.checksums[path.name] = hashlib.sha256(data).hexdigest()
    return data
