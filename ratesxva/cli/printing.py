"""Short tables for a person. The files hold everything at full precision."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from ratesxva.api.result import Result
from ratesxva.errors import listed

if TYPE_CHECKING:
    from ratesxva.api.curve_builds import CurvesResult

_MOST_ROWS = 20
_UNLIMITED = 10_000


def finish(result: Result, out: Path, *shown: RenderableType) -> None:
    written = result.save(out)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    # A narrow terminal wraps the lines; rich would cut digits off the numbers.
    console = Console(width=_UNLIMITED, markup=False, emoji=False, highlight=False)
    for item in shown:
        console.print(item)
    for note in result.notes:
        console.print(f"Note: {note}")
    console.print(f"Wrote {listed(written)}")


def _cell(column: str, value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    if not isinstance(value, float):
        return "".join(letter if letter.isprintable() else " " for letter in str(value))
    if column.endswith("_bp"):
        return f"{value:.1e}" if column.startswith("worst") else f"{value:z.2f}"
    if "rate" in column or "forward" in column or "vol" in column:
        return f"{value:z.4%}"
    return f"{value:z.7g}" if column in ("published", "computed") else f"{value:z,.0f}"


def grid(rows: pd.DataFrame, totals: pd.DataFrame | None = None) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name, values in rows.items():
        table.add_column(name, justify="right" if values.dtype.kind in "fi" else "left")
    for part, style in ((rows, None), (totals, "bold")):
        for row in [] if part is None else part.reindex(columns=rows.columns).itertuples(index=False):
            table.add_row(
                *(Text(_cell(name, value)) for name, value in zip(rows.columns, row, strict=True)), style=style
            )
    return table


def summary(table: pd.DataFrame, *columns: str) -> Table:
    """The first rows, and the totals of all in each currency."""
    key = table.columns[0]
    amounts = [name for name in columns if "rate" not in name and not name.endswith(("_bp", "_error"))]
    totals = table.groupby("currency", as_index=False)[amounts].sum().assign(**{key: "total"})
    shown = grid(table[[key, "currency", *columns]].head(_MOST_ROWS), totals if len(table) > 1 else None)
    if len(table) > _MOST_ROWS:
        shown.caption = f"The first {_MOST_ROWS} of {len(table):,} rows. Totals cover all."
    return shown


def curve_summary(result: "CurvesResult") -> Table:
    dates = result.table.date
    last = result.calibration[dates == dates.max()].assign(worst_error_bp=lambda rows: rows.error_bp.abs())
    rows = last.groupby(["date", "index"], sort=False, as_index=False).agg(
        quotes=("quote", "size"), last_pillar=("pillar", "max"), worst_error_bp=("worst_error_bp", "max")
    )
    shown = grid(rows)
    if dates.nunique() > 1:
        shown.caption = f"The last of {dates.nunique():,} dates."
    return shown


def paper_tables(table: pd.DataFrame) -> Iterator[RenderableType]:
    for name, rows in table.groupby("table", sort=False):
        notes = [note for note in rows.note.unique() if note]
        marks = rows.note.map(lambda note, notes=notes: f"[{notes.index(note) + 1}]" if note else "")
        yield Text(f"\n{name}", style="bold")
        yield grid(rows[["item", "published", "computed"]].assign(note=marks))
        yield from (Text(f"[{number}] {note}") for number, note in enumerate(notes, 1))
