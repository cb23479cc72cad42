"""Delimited text, in the encodings and with the separators that spreadsheets save."""

import codecs
import csv
import io
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from ratesxva.errors import InputError, require
from ratesxva.io.forms.sheet import HEADER_SEARCH_ROWS, Sheet, check_size, from_records, header_score

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Read as Windows-1252, another code page gives runs of accented letters, or symbols and unused bytes inside words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[\ufffd¤¦¨¯¸¹¼½¾ˆ˜ƒ†‡Ÿ]|[¡¥³µ¿ªº£][a-zà-ÿ]|[a-z][¡¥³¿£±¶»][a-z]")


def read_text(data: bytes, name: str, names: Collection[str], encoding: str | None) -> Sheet:
    encoding, notes = text_encoding(data, name, encoding)
    rows = max(data.count(b"\n"), data.count(b"\r")) - 1
    check_size(name, rows, 1)

    def lines() -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(data), encoding, newline="")

    def best_header(separator: str) -> tuple[int, int]:
        scores = [(0, 0)]
        with suppress(csv.Error):
            for record in filter(any, csv.reader(top, delimiter=separator, skipinitialspace=True)):
                scores.append(header_score(record, names))
        return max(scores)

    reader = None
    try:
        top = list(islice(filter(str.strip, lines()), HEADER_SEARCH_ROWS))
        require("\0" not in "".join(top), f"{name}: is not a text file. Save it as CSV or .xlsx.")
        separator = max(",;\t|", key=best_header)
        reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
        sheet = from_records(reader, name, names, rows)
    except UnicodeError:
        raise InputError(f"{name}: is not {encoding} text. Name its encoding with --encoding.") from None
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num if reader else 1}: {error}. Is a quote left open?") from None
    if b'"' in data:
        _fault_open_quotes(sheet, separator)
    return replace(sheet, notes=notes, may_use_decimal_comma=separator != ",")


def _fault_open_quotes(sheet: Sheet, separator: str) -> None:
    """A quote that is never closed swallows the rows below it, even from a column that is not read."""
    for column in sheet.columns:
        for code, text in enumerate(column.texts):
            if len(lines := text.splitlines()) > 1 and lines[1].count(separator) >= max(len(sheet.header) - 1, 1):
                row = int(sheet.rows[(column.codes == code).argmax()])
                sheet.faults[row] = "a quote is left open, so the rows below have run into this one"


def text_encoding(data: bytes, name: str, given: str | None) -> tuple[str, tuple[str, ...]]:
    """What the file marks, else what is given, else what it can only be; with a note if that is an assumption."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding, ()
    head = data[:200]
    for encoding, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > 0.4 * len(head):
            return encoding, ()
    with suppress(UnicodeError):
        if data.isascii() or data.decode():
            return "utf-8", ()
    if given:
        return given, ()
    text = data.decode("cp1252", errors="replace")
    odd = _NOT_WESTERN.search(text)
    found = odd or re.search(r"[^\0-\x7f]", text)
    assert found
    row, sample = text.count("\n", 0, found.start()) + 1, text[max(found.start() - 8, 0) : found.end() + 8]
    require(
        not odd,
        f"{name}, row {row}: is not UTF-8, and {sample!r} does not look like Windows-1252. "
        "Name its code page, as in --encoding cp1250, or save it as UTF-8.",
    )
    return "cp1252", (f"{name} is read as Windows-1252 (row {row}: {sample!r}). If that is wrong, pass --encoding.",)
