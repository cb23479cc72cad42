"""A table as columns of text. Each distinct cell is kept once, so that it is parsed once."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import count, islice

import numpy as np
import pandas as pd

from ratesxva import limits
from ratesxva.arrays import Bools, Ints, Objects
from ratesxva.errors import require

HEADER_SEARCH_ROWS = 50
_CHUNK_CELLS = 4096
TITLE_UNIT = re.compile(r"[\s_]*[(\[]\s*(?:in )?(%|bps?)\s*[)\]]$|\s*(%)$", re.IGNORECASE)
TENOR_TITLE = re.compile(r"^\d+ ?(?:y|yrs?|years?|m|mos?|months?)$", re.IGNORECASE)
# Among a header's known names, these stand for a row of such titles.
TENORS, TICKERS = "<tenors>", "<tickers>"
_PATTERNS = {TENORS: TENOR_TITLE, TICKERS: re.compile(r"\d\w*(?: \w+)? (?:curncy|comdty|index)\b", re.IGNORECASE)}
UNCALCULATED = "#UNCALCULATED"  # a cell whose formula has no saved value, followed by its address


class Typed(str):
    """A number that arrived as a number, so that its decimal mark is a point whatever the text cells use."""

    def strip(self, chars: str | None = None, /) -> "Typed":
        return self


@dataclass(frozen=True)
class TextColumn:
    texts: list[str]
    codes: Ints  # each row's place in `texts`

    @classmethod
    def constant(cls, text: str, rows: int) -> "TextColumn":
        return cls([text], np.zeros(rows, dtype=np.int32))

    @classmethod
    def of(cls, cells: Sequence[str]) -> "TextColumn":
        places: dict[str, int] = {}
        codes = np.array([places.setdefault(cell, len(places)) for cell in cells], dtype=np.int32)
        return cls(list(places), codes)  # type: ignore[arg-type]

    def cells(self) -> list[str]:
        return [self.texts[code] for code in self.codes.tolist()]

    def where(self, test: Callable[[str], object]) -> Bools:
        return np.array([bool(test(text)) for text in self.texts], dtype=bool)[self.codes]


@dataclass(frozen=True)
class Sheet:
    """`rows` are numbered as a spreadsheet shows them; a DataFrame's as if it were saved with its header."""

    name: str
    header: list[str]
    rows: Ints
    columns: list[TextColumn]
    faults: dict[int, str] = field(default_factory=dict)  # by row number
    notes: tuple[str, ...] = ()
    may_use_decimal_comma: bool = False  # as a file separated by semicolons or tabs may
    titles: TextColumn | None = None  # for a wide sheet made long, the column that each row came from
    preamble: str = ""  # whatever stands above the header
    serial_offset: int = 0  # days to add to a date's serial number, in a workbook that counts from 1904

    def take(self, keep: Bools) -> "Sheet":
        def taken(column: TextColumn) -> TextColumn:
            used, codes = np.unique(column.codes[keep], return_inverse=True)
            return TextColumn([column.texts[code] for code in used], codes)

        return replace(
            self, rows=self.rows[keep], columns=[*map(taken, self.columns)], titles=self.titles and taken(self.titles)
        )

    def place(self, *titles: str) -> int | None:
        """Of the first of those titles that the header has."""
        keys = [title_key(title)[0] for title in self.header]
        return next((keys.index(key) for title in titles if (key := title_key(title)[0]) in keys), None)

    def noting(self, *notes: str) -> "Sheet":
        return replace(self, notes=(*self.notes, *(f"{self.name}: {note}" for note in notes)))


@lru_cache(maxsize=4096)
def title_key(title: str) -> tuple[str, str]:
    """A header's letters and digits in lower case, and any unit after it: `Spread (bp)` gives spread and bp."""
    title = title.strip().lower()
    unit = TITLE_UNIT.search(title)
    return re.sub(r"[\W_]", "", title[: unit.start()] if unit else title), (unit[1] or unit[2]) if unit else ""


def header_score(record: Sequence[str], names: Collection[str]) -> tuple[int, int]:
    """Higher for a likelier header: the known names in it, then its width."""
    cells = record[: limits.COLUMNS]
    known = len({title_key(cell)[0] for cell in cells} & {title_key(name)[0] for name in names})
    for pattern in (_PATTERNS[name] for name in names if name in _PATTERNS):
        matches = sum(bool(pattern.search(cell.strip())) for cell in cells[1:])
        known = max(known, 1 + min(matches, 3) if matches >= 1 + (pattern is TENOR_TITLE) * (len(cells) > 2) else 0)
    return known, sum(map(bool, record)) if known else 0


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else Typed(str(value).removesuffix(".0"))
    return str(value).removesuffix(" 00:00:00")


def from_frame(frame: pd.DataFrame, name: str) -> Sheet:
    check_size(name, *frame.shape)
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("date")
    titles = [" ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label) for label in frame.columns]
    parts = [values for _, values in frame.items()]
    for level, title in enumerate(frame.index.names):
        if title is not None and title_key(str(title))[0] not in {title_key(other)[0] for other in titles}:
            titles.insert(0, str(title))
            parts.insert(0, frame.index.get_level_values(level))
    columns = []
    for values in parts:
        if values.dtype == object:
            values = np.array([cell_text(value) for value in values], dtype=object)
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        columns.append(TextColumn([cell_text(value) for value in np.asarray(distinct, dtype=_kept(distinct))], codes))
    return _without_empty_rows(Sheet(name, titles, np.arange(len(frame)) + 2, columns))


def _kept(values: "pd.Index") -> type | None:
    """Single-precision floats keep their own short digits."""
    return None if values.dtype == np.float32 else object


def check_size(name: str, rows: int, columns: int) -> None:
    for size, most, what in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        require(size <= most, f"{name}: has more than the limit of {most:,} {what}. Split it.")


def from_records(records: Iterable[Sequence[str]], name: str, names: Collection[str], lines: int = 0) -> Sheet:
    """Empty rows, and whatever stands above the row that best matches `names`, are left out.

    `lines` is the number of records if it is known, so that too large a table is refused before it is read.
    """
    records = iter(records)
    filled = ((number, record) for number, record in enumerate(records, 1) if "".join(record).strip())
    top = list(islice(filled, HEADER_SEARCH_ROWS)) or [(0, [])]
    place = max(range(len(top)), key=lambda row: header_score(top[row][1], names))
    header, untitled_width, last = list(top[place][1]), len(top[place][1]), top[-1][0]
    while header and not header[-1].strip():
        header.pop()
    width, chunk = len(header), [record for _, record in top[place + 1 :]]
    check_size(name, lines, width)
    rows = [np.array([number for number, _ in top[place + 1 :]], dtype=np.int32)]
    faults: dict[int, str] = {}
    seen: list[dict[str, int]] = [defaultdict(count().__next__) for _ in header]
    codes: list[list[Objects]] = [[] for _ in header]
    while True:
        if set(map(len, chunk)) - {width}:
            # A cell beyond even the untitled columns is the sign of a shifted row.
            faults |= {
                number: f"has {len(record)} cells and the header has {width}. Quote any cell that holds the separator"
                for number, record in zip(rows[-1].tolist(), chunk, strict=True)
                if "".join(record[untitled_width:]).strip()
            }
            chunk = [[*record, *[""] * width][:width] for record in chunk]
        for known, parts, cells in zip(seen, codes, zip(*chunk, strict=True) if chunk else [()] * width, strict=True):
            parts.append(np.fromiter(map(known.__getitem__, cells), np.int32, len(chunk)))
        if not (chunk := list(islice(records, _CHUNK_CELLS // (width + 1)))):
            break
        rows.append(np.arange(last + 1, last + 1 + len(chunk), dtype=np.int32))
        last += len(chunk)
        check_size(name, last - 1, width)
    columns = [
        TextColumn([text.strip() for text in known], np.concatenate(parts))
        for known, parts in zip(seen, codes, strict=True)
    ]
    preamble = " ".join(cell.strip() for _, record in top[:place] for cell in record if cell.strip())
    return _without_empty_rows(Sheet(name, header, np.concatenate(rows), columns, faults, preamble=preamble))


def _without_empty_rows(sheet: Sheet) -> Sheet:
    is_empty = np.ones(len(sheet.rows), dtype=bool)
    for column in sheet.columns:
        if "" not in column.texts:
            return sheet
        is_empty &= np.array([not text for text in column.texts])[column.codes]
    return sheet.take(~is_empty | np.isin(sheet.rows, list(sheet.faults)))
