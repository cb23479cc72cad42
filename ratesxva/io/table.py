"""The one reader: a schema of columns applied to a sheet, with all of its faults gathered."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np

from ratesxva.arrays import Bools, Floats, Ints, Objects
from ratesxva.conventions.dates import day_number
from ratesxva.errors import InputError, listed, located, require
from ratesxva.io import cells
from ratesxva.io.sources import Sheet, Source, TextColumn, load

FILES = ("quotes", "curves", "trades", "notionals", "vols", "fixings", "funding", "credit", "netting_sets")
_MOST_FAULTS = 500
_PLAIN_NUMBERS = re.compile(r"[0-9eE+\-.]*")


@dataclass(frozen=True)
class Reading:
    """How to settle what a file leaves open. `unit` is percent or decimal, or FILE=percent for single files."""

    unit: str = "decimal"
    percent_files: frozenset[str] = field(init=False)

    def __post_init__(self) -> None:
        files: set[str] = set()
        for part in self.unit.lower().split(","):
            file, _, unit = (word.strip() for word in part.rpartition("="))
            file = file.removesuffix(".csv")
            known = unit in ("percent", "decimal") and file in ("", *FILES)
            require(known, f"unit: {part!r} is not percent, decimal, or a file's own unit such as quotes=percent.")
            (files.update if unit == "percent" else files.difference_update)([file] if file else FILES)
        object.__setattr__(self, "percent_files", frozenset(files))


@dataclass(frozen=True)
class Schema:
    file: str
    required: Sequence[str]
    optional: Sequence[str] = ()


@dataclass(frozen=True)
class Fault:
    places: Ints
    column: str
    cause: str
    is_unit: bool = False


class Table:
    """A sheet's columns, converted on request. Faults gather until `finish`, and a faulty cell reads as blank."""

    def __init__(self, sheet: Sheet, schema: Schema, reading: Reading) -> None:
        self.name, self.rows, self.schema, self.reading = sheet.name, sheet.rows, schema, reading
        self.notes: list[str] = []
        self.faults: list[Fault] = []
        self.sound = np.ones(len(self), dtype=bool)
        self._columns = self._matched(sheet)
        for row, cause in sheet.faults.items():
            self.fault(np.searchsorted(self.rows, [row]), "", cause)

    @classmethod
    def read(cls, source: Source, schema: Schema, reading: Reading) -> "Table":
        return cls(load(source, schema.file), schema, reading)

    def __len__(self) -> int:
        return len(self.rows)

    def _matched(self, sheet: Sheet) -> dict[str, TextColumn]:
        names, wanted = (
            [title.strip().lower() for title in sheet.header],
            [*self.schema.required, *self.schema.optional],
        )
        spare = [name for name in names if name not in wanted]
        problems = [f"{self.name}: column {name} appears twice." for name in wanted if names.count(name) > 1]
        for name in wanted:
            if name not in names:
                near = get_close_matches(name, spare, n=1, cutoff=0.75)
                if name in self.schema.required:
                    advice = f"Is it {near[0]!r}?" if near else f"The file needs {listed(self.schema.required)}."
                    problems.append(f"{self.name}: column {name} is missing. {advice}")
                elif near:
                    self.notes.append(f"{self.name}: column {near[0]!r} is not read. Did you mean {name}?")
        if problems:
            raise InputError(*problems)
        return {name: column for name, column in zip(names, sheet.columns, strict=True) if name in wanted}

    def column(self, name: str) -> TextColumn:
        return self._columns.get(name) or TextColumn([""], np.zeros(len(self), dtype=np.int32))

    def fault(self, where: Bools | Ints, column: str, cause: str, *, is_unit: bool = False) -> None:
        places = np.flatnonzero(where) if where.dtype == bool else where
        if len(places):
            self.faults.append(Fault(places, column, cause, is_unit))  # type: ignore[arg-type]
            self.sound[places] = False

    def fault_codes(self, codes: Ints, causes: Mapping[int, str], column: str) -> None:
        """One fault for each distinct bad cell, on all the rows that hold it."""
        if causes:
            places = np.flatnonzero(np.isin(codes, list(causes)))
            places = places[np.argsort(codes[places], kind="stable")]
            for same in np.split(places, np.flatnonzero(np.diff(codes[places])) + 1):
                if len(same):
                    self.fault(same, column, causes[codes[same[0]]])

    def messages(self, faults: Sequence[Fault]) -> list[str]:
        ordered = sorted(faults, key=lambda fault: fault.places.min())
        lines = [
            f"{located(self.name, self.rows[fault.places])}{f', column {fault.column}' * bool(fault.column)}: "
            f"{fault.cause}."
            for fault in ordered[:_MOST_FAULTS]
        ]
        return lines + [f"{self.name}: and {len(ordered) - _MOST_FAULTS:,} more faults."] * (
            len(ordered) > _MOST_FAULTS
        )

    def finish(self, *, may_be_empty: bool = False) -> None:
        require(len(self) or may_be_empty, f"{self.name}: there are no rows below the header.")
        if self.faults:
            raise InputError(*self.messages(self.faults))

    def distinct(self, name: str, parse: Callable[[str], Any], blank: Any = None) -> tuple[list[Any], Ints]:
        """Each distinct cell's value, and each row's place among them."""
        column, values, causes = self.column(name), [], {}
        for code, text in enumerate(column.texts):
            try:
                if not text and name in self.schema.required:
                    raise ValueError("is empty")
                values.append(parse(text) if text else blank)
            except ValueError as error:
                values.append(blank)
                causes[code] = str(error)
        self.fault_codes(column.codes, causes, name)
        return values, column.codes

    def values(self, name: str, parse: Callable[[str], Any] = str, blank: Any = "", dtype: type = object) -> Objects:
        values, codes = self.distinct(name, parse, blank)
        return np.fromiter(values, dtype, len(values))[codes]

    def days(self, name: str) -> Ints:
        """0 where the cell is faulty."""
        return self.values(name, lambda text: day_number(cells.date(text)), 0, np.int64)

    def numbers(
        self,
        name: str,
        blank: float = np.nan,
        *,
        low: float = -np.inf,
        high: float = np.inf,
        words: Mapping[str, float] = {},
    ) -> Floats:
        values, _ = self._numbers(name, words)
        bounds = f"at least {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        self.fault((values < low) | (values > high), name, f"must be {bounds}")
        return np.where(np.isnan(values), blank, values)

    def whole_numbers(self, name: str, blank: int, high: int) -> Ints:
        values = self.numbers(name, blank, low=0, high=high)
        self.fault(values != np.round(values), name, "must be a whole number")
        return np.clip(values, -1, high).astype(np.int64)

    def rates(
        self,
        name: str,
        limit: Floats | float,
        blank: float = np.nan,
        *,
        exempt: Bools | bool = False,
        words: Mapping[str, float] = {},
    ) -> Floats:
        """Decimals. A bare number at or above `limit` can only be a percentage. `exempt` rows are not rates."""
        values, bare = self._numbers(name, words)
        self.fault(exempt & ~bare & ~np.isnan(values), name, "is a price, so it takes no % or bp")
        bare = bare & ~np.asarray(exempt)
        in_percent = self.schema.file in self.reading.percent_files
        if in_percent:
            given, places = np.unique(values[bare], return_inverse=True)
            values[bare] = np.array([cells.scaled(value, -2) for value in given.tolist()])[places]
        if (large := bare & (np.abs(values) >= limit)).any():
            column = self.column(name)
            text = column.texts[column.codes[large.argmax()]]
            advice = f"pass --unit percent, or --unit {self.schema.file}=percent for this file alone"
            cause = (
                f"{text} is too large for a decimal. If the numbers are percentages, "
                f"{advice}; or write {text}% or {text}bp"
            )
            self.fault(
                large,
                name,
                f"{text}% is too large. Write the unit, as in {text}bp" if in_percent else cause,
                is_unit=True,
            )
        self.fault(~bare & ~np.asarray(exempt) & (np.abs(values) > 10), name, "is beyond 1,000%")
        return np.where(np.isnan(values), blank, values)

    def _numbers(self, name: str, words: Mapping[str, float]) -> tuple[Floats, Bools]:
        """NaN where the cell is blank or faulty, and whether each number is bare of a unit."""
        column = self.column(name)
        if _PLAIN_NUMBERS.fullmatch("".join(column.texts)):
            try:
                plain = np.array(column.texts, dtype=float)
                if np.isfinite(plain).all():
                    return plain[column.codes], np.ones(len(self), dtype=bool)
            except ValueError:
                pass  # the slow path names the cell

        def parse(text: str) -> tuple[float, bool]:
            return (words[text.lower()], False) if text.lower() in words else cells.number(text)

        parsed, codes = self.distinct(name, parse, (np.nan, False))
        values, bare = np.array(parsed, dtype=float).reshape(-1, 2).T
        return values[codes], bare.astype(bool)[codes]

    def unique(self, keys: Sequence[Objects], what: str, same: Sequence[Floats] | None = None) -> Bools:
        """Faults rows that share their keys, unless they agree on all of `same`. Marks the sound rows to keep."""
        import pandas as pd

        frame = pd.DataFrame(dict(enumerate([*keys, *(same or ())])))[self.sound]
        frame = frame if same is None else frame.drop_duplicates()
        by = list(range(len(keys)))
        for _, rows in frame[frame.duplicated(by, keep=False)].groupby(by, dropna=False, sort=False):
            self.fault(
                rows.index.to_numpy(), "", f"the same {what}{' with different values' * (same is not None)}. Keep one"
            )
        keep = np.zeros(len(self), dtype=bool)
        keep[frame.index] = True
        return keep & self.sound
