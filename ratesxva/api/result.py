"""What all results share."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path
from typing import ClassVar

import pandas as pd

from ratesxva.errors import RatesXvaWarning
from ratesxva.io.sources import PathLike
from ratesxva.io.writing import write_csv, write_files


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """`table` is the main table, and `result["npv"]` one of its columns. `notes` says what was assumed."""

    _FILES: ClassVar[dict[str, str]] = {}  # file name: field
    table: pd.DataFrame
    notes: tuple[str, ...] = ()

    def __getitem__(self, column: str) -> pd.Series:
        return self.table[column]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Each table that was computed, by the name of its file."""
        found = {name: getattr(self, field) for name, field in self._FILES.items()}
        return {name: table for name, table in found.items() if table is not None and len(table)}

    def save(self, folder: PathLike) -> list[Path]:
        """Writes the files that the command would. If that fails, earlier files are left as they were."""
        writers = {name: partial(write_csv, table) for name, table in self.tables().items()}
        return write_files(folder, writers, stale=self._FILES)

    def __repr__(self) -> str:
        return "\n".join([repr(self.table), *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return "".join([self.table.to_html(max_rows=30), *(f"<p>Note: {escape(note)}</p>" for note in self.notes)])


def in_book_order(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Joins blocks whose index is each row's trade's position in the book."""
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def once_each(*notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(note for group in notes for note in group))


def warn_of(notes: Iterable[str]) -> None:
    """For a public function that returns a plain DataFrame."""
    for note in notes:
        warnings.warn(note, RatesXvaWarning, stacklevel=3)
