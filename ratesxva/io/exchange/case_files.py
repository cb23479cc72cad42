"""Writes imported trades into a case, beside what it already holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ratesxva.errors import listed, require
from ratesxva.io.folder import case_file, case_files
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sources import read_bytes
from ratesxva.io.forms.text_files import text_encoding
from ratesxva.io.forms.writing import Writer, write_files
from ratesxva.io.tables import dated_terms, legs
from ratesxva.io.tables.trade_objects import tables_of
from ratesxva.io.tables.trades import SCHEMA
from ratesxva.trades.terms import AnyTrade

_SCHEMAS = {"trades": SCHEMA, "legs": legs.SCHEMA, **dated_terms.SCHEMAS}
ERROR_COLUMNS = ("file", "trade_id", "reason")


@dataclass(frozen=True)
class ConventionsFile:
    """The conventions.toml that the trades were read with, and the indices to add to it."""

    original: bytes = b""
    added: str = ""

    def data(self) -> bytes:
        if not self.added:
            return self.original
        encoding = text_encoding(self.original, "conventions.toml", "cp1252")[0]
        text = self.original.decode(encoding)
        gap = "\n" * (bool(text) + (text[-1:] not in "\n"))
        return (text + (gap + self.added).replace("\n", "\r\n" if "\r\n" in text else "\n")).encode(encoding)


def conventions_of(case: Path) -> Path | None:
    return case_file(case, "conventions", []) if case.is_dir() else None


def refuse_to_replace(case: Path) -> None:
    require(case.is_dir() or not case.exists(), f"{case}: is a file. Trades are imported into a folder.")
    held = case_files(case, _SCHEMAS, []).values() if case.exists() else []
    require(
        not held,
        f"{case}: already has {listed(path.name for path in held)}, and trades are never replaced. "
        "Import into another folder, or move them away.",
    )


def case_tables(trades: Sequence[AnyTrade]) -> dict[str, pd.DataFrame]:
    """By name. Columns come in one order, whichever trade first uses them."""
    return {
        name: table[[column for column in dict.fromkeys(("trade_id", "leg", *_SCHEMAS[name].names)) if column in table]]
        for name, table in tables_of(trades).items()
    }


def write_case(case: Path, files: Mapping[str, Writer], conventions: ConventionsFile) -> list[Path]:
    """All are written, or none."""
    refuse_to_replace(case)
    writers, own = dict(files), conventions_of(case)
    if "trades.csv" in writers:
        # A blank term is its index's, so the tables are right only beside the conventions that they were made with.
        held = read_bytes(own, Reading()) if own else b""
        require(
            not own or held == conventions.original,
            f"{own}: is not the file of conventions that the trades were read with. Import them with this one.",
        )
        if conventions.data() != held:
            writers[own.name if own else "conventions.toml"] = lambda path: path.write_bytes(conventions.data())
    return write_files(case, writers, stale=["errors.csv"] * _has_earlier_errors(case))


def _has_earlier_errors(case: Path) -> bool:
    try:
        with (case / "errors.csv").open("rb") as file:
            return file.readline(100).strip() == ",".join(ERROR_COLUMNS).encode()
    except OSError:
        return False
