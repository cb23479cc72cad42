"""The wide layout of quotes, with a row for each date and a column for each quote, made long."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ratesxva.conventions.indices import Index
from ratesxva.curves.instruments import Instrument, Kind
from ratesxva.errors import InputError, located, raise_any
from ratesxva.io.forms.sheet import TITLE_UNIT, Sheet, TextColumn, check_size, title_key

_WORDS = re.compile(
    r"\d{4}-\d\d(?:-\d\d(?:/\d{4}-\d\d-\d\d)?)?|\b[OTS]/[NW]\b|future_1m|basis_spread|fx_points|xccy_basis|[^\s_:|/.,-]+",
    re.IGNORECASE,
)
_BARE = re.compile(r"\d$")
_Key = tuple[str, str, str, str]  # index, instrument, tenor, other index


def date_column(sheet: Sheet) -> int | None:
    """A first column with no title is one too, as pandas saves its index."""
    keys = [title_key(title)[0] for title in sheet.header]
    return next((place for place, key in enumerate(keys) if key in ("date", "dates")), 0 if keys[:1] == [""] else None)


def is_wide(sheet: Sheet) -> bool:
    keys = {title_key(title)[0] for title in sheet.header}
    return date_column(sheet) is not None and len(keys) > 1 and not keys & {"index", "instrument", "tenor", "quote"}


def _with_title_unit(sheet: Sheet, place: int) -> TextColumn:
    column, unit = sheet.columns[place], title_key(sheet.header[place])[1]
    if not unit:
        return column
    return replace(column, texts=[type(text)(text + unit) if _BARE.search(text) else text for text in column.texts])


def long_sheet(sheet: Sheet, index_of: Callable[[str], Index], kind_of: Callable[[str], Kind]) -> Sheet:
    """An empty cell means no quote on that date."""
    date = sheet.columns[date_column(sheet) or 0]
    quotes, convexities, skipped = _columns(sheet, index_of, kind_of)
    columns = [_with_title_unit(sheet, place) for place in quotes.values()]
    filled = np.column_stack([np.array([bool(text) for text in c.texts], dtype=bool)[c.codes] for c in columns])
    check_size(sheet.name, int(filled.sum()), 1)
    row, which = np.nonzero(filled)
    empty = sheet.rows[~filled.any(axis=1)]
    blank = TextColumn([""], np.zeros(len(sheet.rows), dtype=np.int32))

    def gathered(parts: list[TextColumn]) -> TextColumn:
        offsets = np.cumsum([0, *(len(part.texts) for part in parts[:-1])], dtype=np.int32)
        codes = (np.column_stack([part.codes for part in parts]) + offsets)[row, which]
        return TextColumn([text or "0" for part in parts for text in part.texts], codes)

    return replace(
        sheet,
        header=["date", "index", "instrument", "tenor", "other_index", "quote", "convexity"],
        rows=sheet.rows[row],
        columns=[
            TextColumn(date.texts, date.codes[row]),
            *(TextColumn(list(texts), which) for texts in zip(*quotes, strict=True)),
            gathered(columns),
            gathered([_with_title_unit(sheet, convexities[key]) if key in convexities else blank for key in quotes]),
        ],
        titles=TextColumn([sheet.header[place].strip() for place in quotes.values()], which),
        notes=(
            *sheet.notes,
            *[f"{located(sheet.name, empty)}: no quotes, so no curves for that date."] * bool(len(empty)),
            *(f"{sheet.name}: column {title!r} names no index, so it is not read." for title in skipped),
        ),
    )


def _columns(
    sheet: Sheet, index_of: Callable[[str], Index], kind_of: Callable[[str], Kind]
) -> tuple[dict[_Key, int], dict[_Key, int], list[str]]:
    quotes: dict[_Key, int] = {}
    convexities: dict[_Key, int] = {}
    skipped, problems = [], []
    for place, title in enumerate(sheet.header):
        words = _WORDS.findall(TITLE_UNIT.sub("", title.strip()))
        if title_key(title)[0] in ("date", "dates", ""):
            continue
        if not re.search(r"\d|(?<![A-Z])(?:[OTS]/?N|S/?W|FX[\s_:|/.,-]+SPOT)\b", title.upper()):
            skipped.append(title)
            continue
        found = convexities if words[-1].lower() == "convexity" else quotes
        try:
            key = _key(words[:-1] if found is convexities else words, index_of, kind_of)
            if found.setdefault(key, place) != place:
                raise ValueError("appears twice")
        except ValueError as error:
            problems.append(f"{sheet.name}, column {title.strip()}: {error.args[0]}.")
    problems += [
        f"{sheet.name}, column {sheet.header[place]}: has no price column."
        for key, place in convexities.items()
        if key not in quotes
    ]
    raise_any(problems)
    if not quotes:
        raise InputError(
            f"{sheet.name}: needs the columns date, index, instrument, tenor and quote, or date and a column for each "
            "quote, such as 'EURIBOR6M swap 10Y'."
        )
    return quotes, convexities, skipped


def _key(words: list[str], index_of: Callable[[str], Index], kind_of: Callable[[str], Kind]) -> _Key:
    """INDEX INSTRUMENT TENOR [OTHER_INDEX]. The instrument may be left out where the tenor settles it."""
    for place, word in enumerate(words[1:-1], 1):
        try:
            kind = kind_of(word)
        except ValueError:
            continue
        index, tenor, rest = index_of(" ".join(words[:place])), words[place + 1], words[place + 2 :]
        other = index_of(" ".join(word for word in rest if word.lower() != "vs")) if rest else None
        return index.name, str(kind), Instrument(index, kind, tenor, other).parsed().tenor, other.name if other else ""
    with suppress(ValueError):
        index = index_of(" ".join(words[:-1]))
        # An overnight or discounting index has deposits of any length, but a bare length has always meant a swap.
        takes_any = (
            (index.is_overnight or index.discounting)
            and words[-1][0].isdigit()
            and words[-1].upper() not in ("1D", f"{index.tenor.months}M")
        )
        for kind in (Kind.OIS, Kind.SWAP) * takes_any + (Kind.DEPOSIT, Kind.FRA, Kind.FUTURE, Kind.OIS, Kind.SWAP):
            with suppress(ValueError):
                return index.name, str(kind), Instrument(index, kind, words[-1]).parsed().tenor, ""
    raise ValueError("is not an index, an instrument and a tenor, such as 'EURIBOR6M swap 10Y'")
