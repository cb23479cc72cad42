"""Files and DataFrames into columns of text. Each distinct cell is kept once, so that it is parsed once."""

import csv
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, islice
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ratesxva.arrays import Ints
from ratesxva.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = PathLike | pd.DataFrame

_CHUNK_ROWS = 4096


@dataclass(frozen=True)
class TextColumn:
    texts: list[str]
    codes: Ints  # each row's place in `texts`


@dataclass(frozen=True)
class Sheet:
    """`rows` are numbered as a spreadsheet shows them; a DataFrame's as if it were saved with its header."""

    name: str
    header: list[str]
    rows: Ints
    columns: list[TextColumn]
    faults: dict[int, str] = field(default_factory=dict)  # by row number


def load(source: Source, name: str) -> Sheet:
    """`name` stands for a DataFrame in messages."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, name)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{name}: expected a path or a DataFrame, not {type(source).__name__}.")
    path = Path(source)
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return _from_records(csv.reader(file), path.name)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"{path.name}: not a UTF-8 CSV file: {error}.") from None


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NaT or value is pd.NA or (isinstance(value, float) and np.isnan(value)):
        return ""
    return str(value).removesuffix(".0").removesuffix(" 00:00:00")


def _from_frame(frame: pd.DataFrame, name: str) -> Sheet:
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    columns = []
    for _, values in frame.items():
        codes, texts = pd.factorize(values.map(cell_text) if values.dtype == object else values, use_na_sentinel=False)
        columns.append(TextColumn([cell_text(text) for text in texts], codes))
    return Sheet(name, [str(label) for label in frame.columns], np.arange(len(frame)) + 2, columns)


def _from_records(records: Iterable[Sequence[str]], name: str) -> Sheet:
    numbered = ((number, record) for number, record in enumerate(records, 1) if "".join(record).strip())
    _, header = next(numbered, (0, []))
    faults: dict[int, str] = {}
    fitted = _fitted(numbered, len(header), faults)
    seen: list[dict[str, int]] = [defaultdict(count().__next__) for _ in header]
    rows, codes = [np.zeros(0, dtype=np.int32)], [[np.zeros(0, dtype=np.int32)] for _ in header]
    while chunk := list(islice(fitted, _CHUNK_ROWS)):
        numbers, cells = zip(*chunk, strict=True)
        rows.append(np.array(numbers, dtype=np.int32))
        for known, parts, column in zip(seen, codes, zip(*cells, strict=True), strict=True):
            parts.append(np.fromiter(map(known.__getitem__, column), np.int32, len(column)))
    columns = [
        TextColumn([text.strip() for text in known], np.concatenate(parts))
        for known, parts in zip(seen, codes, strict=True)
    ]
    return Sheet(name, list(header), np.concatenate(rows), columns, faults)


def _fitted(
    records: Iterable[tuple[int, Sequence[str]]], width: int, faults: dict[int, str]
) -> Iterator[tuple[int, Sequence[str]]]:
    for number, record in records:
        if len(record) != width:
            if "".join(record[width:]).strip():
                faults[number] = (
                    f"has {len(record)} cells and the header has {width}. Quote any cell that holds the separator"
                )
            record = [*record, *[""] * width][:width]
        yield number, record
