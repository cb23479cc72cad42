"""The one reader: a schema of columns applied to a sheet, with all of its faults gathered."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratesxva.arrays import Bools, Floats, Ints, Objects
from ratesxva.conventions.dates import day_number
from ratesxva.errors import InputError, listed, located, require, shortened
from ratesxva.io.forms import date_cells, number_cells
from ratesxva.io.forms.names import identifier
from ratesxva.io.forms.number_cells import AMOUNT_UNITS, RATE_UNITS
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sheet import UNCALCULATED, Sheet, TextColumn, Typed, title_key
from ratesxva.io.forms.sources import Source, load
from ratesxva.io.tables.columns import DATES, IDENTIFIERS, Schema, matched_columns
from ratesxva.trades.book import groups

_MOST_FAULTS = 12  # of one column
_PLAIN_NUMBERS = re.compile(r"[0-9eE+\-.]*")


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
        self.faults: list[Fault] = []
        self.sound = np.ones(len(self), dtype=bool)
        places, notes = matched_columns(sheet, schema, reading.headers.get(schema.file, {}))
        self.notes, self._sheet = [*sheet.notes, *notes], sheet
        self.places = places
        self._columns = {name: sheet.columns[place] for name, place in places.items()}
        self._title_units = {name: title_key(sheet.header[place])[1] for name, place in places.items()}
        for row, cause in sheet.faults.items():
            self.fault(np.arange(*np.searchsorted(self.rows, [row, row + 1])), "", cause)

    @classmethod
    def read(cls, source: Source, schema: Schema, reading: Reading) -> "Table":
        return cls(load(source, schema.file, schema.titles, reading), schema, reading)

    @classmethod
    def blank(cls, schema: Schema, reading: Reading) -> "Table":
        """In place of a table that is not given."""
        columns = [TextColumn.of([]) for _ in schema.required]
        return cls(
            Sheet(f"{schema.file}.csv", list(schema.required), np.zeros(0, dtype=np.int64), columns), schema, reading
        )

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, keep: Bools) -> "Table":
        """With the other rows' cells blank. Its faults and notes are this table's."""

        def kept(column: TextColumn) -> TextColumn:
            used, codes = np.unique(np.where(keep, column.codes, -1), return_inverse=True)
            return TextColumn([column.texts[code] if code >= 0 else "" for code in used.tolist()], codes)

        view = copy(self)
        view.date_order, view.decimal_mark = self.date_order, self.decimal_mark
        view._columns = {name: kept(column) for name, column in self._columns.items()}
        return view

    @cached_property
    def date_order(self) -> str | None:
        dated = [
            column
            for title, column in zip(self._sheet.header, self._sheet.columns, strict=True)
            if title_key(title)[0].endswith("date")
        ]
        texts = (text for column in (*map(self.column, DATES), *dated) for text in column.texts)
        return self.reading.date_order.get(self.schema.file) or date_cells.date_order(texts)

    @cached_property
    def decimal_mark(self) -> str | None:
        columns = (column for name, column in self._columns.items() if name not in (*IDENTIFIERS, *DATES))
        return (
            self.reading.decimal.get(self.schema.file)
            or number_cells.decimal_mark([text for column in columns for text in column.texts if type(text) is str])
            or (None if self._sheet.may_use_decimal_comma else ".")
        )

    @property
    def in_percent(self) -> bool:
        return self.unit == "percent"

    @property
    def unit(self) -> str:
        """Of bare rates."""
        return self.reading.unit.get(self.schema.file, "decimal")

    def date_text(self, text: str) -> str:
        """A serial number as a workbook that counts from 1900 would have it."""
        offset = self._sheet.serial_offset
        return str(int(text) + offset) if offset and len(text) == 5 and text.isdigit() else text

    def column(self, name: str) -> TextColumn:
        return self._columns.get(name) or TextColumn([""], np.zeros(len(self), dtype=np.int32))

    def fault(self, where: Bools | Ints, column: str, cause: str, *, is_unit: bool = False) -> None:
        places = np.flatnonzero(where) if where.dtype == bool else where
        if len(places):
            self.faults.append(Fault(places, column, shortened(cause), is_unit))  # type: ignore[arg-type]
            self.sound[places] = False

    def fault_codes(self, codes: Ints, causes: Mapping[int, str], column: str) -> None:
        """One fault for each distinct cause, on all the rows that have it."""
        if causes:
            places = np.flatnonzero(np.isin(codes, list(causes)))
            for cause, own in groups(pd.Series(codes[places]).map(causes).to_numpy(object)).items():
                self.fault(places[own], column, cause)

    def messages(self, faults: Sequence[Fault]) -> list[str]:
        lines, counts = [], Counter[str]()
        for fault in sorted(faults, key=lambda fault: fault.places.min()):
            counts[fault.column] += 1
            if counts[fault.column] <= _MOST_FAULTS:
                lines.append(f"{located(self.name, self.rows[fault.places])}{self._column_of(fault)}: {fault.cause}.")
        return lines + [
            f"{self.name}: and {count - _MOST_FAULTS:,} more faults{f' in column {column}' * bool(column)}."
            for column, count in counts.items()
            if count > _MOST_FAULTS
        ]

    def _column_of(self, fault: Fault) -> str:
        titles = self._sheet.titles
        if titles and fault.column not in ("", "date"):
            return f", column {listed((titles.texts[code] for code in np.unique(titles.codes[fault.places])), most=3)}"
        return f", column {fault.column}" * bool(fault.column)

    def finish(self, *, may_be_empty: bool = False) -> None:
        require(len(self) or may_be_empty, f"{self.name}: there are no rows below the header.")
        if self.faults:
            self._record_faulty_trades()
            raise InputError(*self.messages(self.faults))

    def _record_faulty_trades(self) -> None:
        ids = self.column("trade_id")
        for fault in self.faults if "trade_id" in self.places else ():
            cause = f"column {fault.column}: " * bool(fault.column) + fault.cause
            for code in np.unique(ids.codes[fault.places]):
                self.reading.faulty_trades.setdefault(ids.texts[code], cause)

    def distinct(self, name: str, parse: Callable[[str], Any], blank: Any = None) -> tuple[list[Any], Ints]:
        """Each distinct cell's value, and each row's place among them."""
        column, values, causes = self.column(name), [], {}
        for code, text in enumerate(column.texts):
            try:
                if not text and name in self.schema.required and name not in self.schema.may_be_blank:
                    raise ValueError("is empty")
                if text.startswith(UNCALCULATED):
                    raise ValueError(
                        f"cell {text.split()[-1]}: a formula has no saved value. Open and save the workbook"
                    )
                values.append(parse(text) if text else blank)
            except ValueError as error:
                values.append(blank)
                causes[code] = str(error)
        self.fault_codes(column.codes, causes, name)
        return values, column.codes

    def values(
        self, name: str, parse: Callable[[str], Any] = identifier, blank: Any = "", dtype: type = object
    ) -> Objects:
        values, codes = self.distinct(name, parse, blank)
        return np.fromiter(values, dtype, len(values))[codes]

    def is_blank(self, name: str) -> Bools:
        column = self.column(name)
        return column.where(lambda text: not text) if "" in column.texts else np.zeros(len(self), dtype=bool)

    def days(self, name: str, blank: int = 0) -> Ints:
        """`blank` also stands where the cell is faulty."""
        return self.values(
            name, lambda text: day_number(date_cells.date(self.date_text(text), self.date_order)), blank, np.int64
        )

    def numbers(
        self,
        name: str,
        blank: float = np.nan,
        *,
        low: float = -np.inf,
        high: float = np.inf,
        words: Mapping[str, float] = {},
        units: Mapping[str, int] = AMOUNT_UNITS,
    ) -> Floats:
        values, _ = self._numbers(name, words, units)
        bounds = f"at least {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        self.fault((values < low) | (values > high), name, f"must be {bounds}")
        return np.where(np.isnan(values), blank, values)

    def fractions(self, name: str) -> Floats:
        """As `rates`, but under --unit percent a bare number below 1 stays a fraction: 0.4 is never 0.4%."""
        values, bare = self._numbers(name, {}, RATE_UNITS)
        return np.where(bare & self.in_percent & (values >= 1), values / 100, values)

    def whole_numbers(self, name: str, blank: int, high: int) -> Ints:
        values = self.numbers(name, blank, low=0, high=high, units={})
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
        values, bare = self._numbers(name, words, RATE_UNITS, exempt)
        self.fault(exempt & ~bare & ~np.isnan(values), name, "is a price, so it takes no % or bp")
        bare, in_percent = bare & ~np.asarray(exempt), self.in_percent
        if in_percent:
            self._check_percent(name, np.abs(values[bare]), np.broadcast_to(limit, bare.shape)[bare])
            values[bare] = _scaled(values[bare], -2)
        elif self.unit == "bp":
            values[bare], bare = _scaled(values[bare], -4), np.zeros_like(bare)
        if (large := bare & (np.abs(values) >= limit)).any():
            column = self.column(name)
            text = column.texts[column.codes[large.argmax()]]
            advice = f"pass --unit percent, or --unit {self.schema.file}=percent for this file alone"
            cause = (
                f"{text} is too large for a decimal. If the numbers are percentages, "
                f"{advice}; or put the unit in the cells or the header, as in {text}bp or '{name} (bp)'"
            )
            self.fault(
                large,
                name,
                f"{text}% is too large. Write the unit, as in {text}bp or '{name} (bp)'" if in_percent else cause,
                is_unit=True,
            )
        self.fault(~bare & ~np.asarray(exempt) & (np.abs(values) > 10), name, "is beyond 1,000%")
        return np.where(np.isnan(values), blank, values)

    def _check_percent(self, name: str, sizes: Floats, limit: Floats) -> None:
        if sizes.any() and (sizes < limit / 3).all():
            self.notes.append(
                f"{self.name}, column {name}: read as percentages, the largest is only {sizes.max():g}%. If they are "
                f"decimals, add {self.schema.file}=decimal to --unit."
            )

    def _numbers(
        self, name: str, words: Mapping[str, float], units: Mapping[str, int], exempt: Bools | bool = False
    ) -> tuple[Floats, Bools]:
        """NaN where the cell is blank or faulty, and whether each number is bare of a unit, in its cell or title."""
        values, bare = self._plain_numbers(self.column(name)) or self._written_numbers(name, words, units)
        if unit := self._title_units.get(name):
            titled = bare & ~np.asarray(exempt)
            self.fault(titled & (unit not in units), name, f"cannot be in {unit}")
            values[titled], bare[titled] = _scaled(values[titled], RATE_UNITS[unit]), False
        return values, bare

    def _plain_numbers(self, column: TextColumn) -> tuple[Floats, Bools] | None:
        if self.decimal_mark == "." and _PLAIN_NUMBERS.fullmatch("".join(column.texts)):
            try:
                plain = np.array(column.texts, dtype=float)
            except ValueError:
                return None  # the slow path names the cell
            if np.isfinite(plain).all():
                return plain[column.codes], np.ones(len(self), dtype=bool)
        return None

    def _written_numbers(self, name: str, words: Mapping[str, float], units: Mapping[str, int]) -> tuple[Floats, Bools]:
        def parse(text: str) -> tuple[float, bool]:
            if text.lower() in words:
                return words[text.lower()], False
            mark = "." if isinstance(text, Typed) else self.decimal_mark
            return number_cells.number(
                number_cells.without_currency(text)[0] if units is AMOUNT_UNITS else text, mark, units
            )

        parsed, codes = self.distinct(name, parse, (np.nan, False))
        values, bare = np.array(parsed, dtype=float).reshape(-1, 2).T
        return values[codes], bare.astype(bool)[codes]

    def unique(self, keys: Sequence[Objects], what: str, same: Sequence[Floats] | None = None) -> Bools:
        """Faults rows that share their keys, unless they agree on all of `same`. Marks the sound rows to keep."""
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


def _scaled(values: Floats, power: int) -> Floats:
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([number_cells.scaled(value, power) for value in distinct.tolist()])[places]
