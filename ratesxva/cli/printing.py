"""Short tables for a person. The files hold everything at full precision."""

import shlex
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd
from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from ratesxva.api.result import Result
from ratesxva.arrays import BASIS_POINT
from ratesxva.cli.flags import Output
from ratesxva.errors import listed
from ratesxva.report.formats import Style, cell, fit_summary, style_of, vega_by_surface, with_footnotes
from ratesxva.report.risk_units import PER_BASIS_POINT, with_units, without_plain_units

if TYPE_CHECKING:
    from ratesxva.api.curve_builds import CurvesResult

_MOST_ROWS = 20
_UNLIMITED = 10_000


def finish(result: Result, output: Output, *shown: RenderableType) -> None:
    result = replace(result, settings={"command": shlex.join(["ratesxva", *sys.argv[1:]]), **result.settings})
    written = result.save(output.out, report=output.report, excel=output.excel)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    # A narrow terminal wraps the lines; rich would cut digits off the numbers.
    console = Console(width=_UNLIMITED, markup=False, emoji=False, highlight=False)
    if date := result.settings.get("date"):
        console.print(f"Valuation date: {date}")
    for item in shown:
        console.print(item)
    for note in result.notes:
        console.print(f"Note: {cell('note', note)}")
    console.print(f"Wrote {listed(written[: len(written) - output.report])}")
    if output.report:
        console.print(f"Report: {written[-1]}")


def grid(rows: pd.DataFrame, totals: pd.DataFrame | None = None) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name, values in rows.items():
        table.add_column(name, justify="right" if values.dtype.kind in "fi" else "left")
    for part, style in ((rows, None), (totals, "bold")):
        for row in [] if part is None else part.reindex(columns=rows.columns).itertuples(index=False):
            table.add_row(
                *(Text(cell(name, value)) for name, value in zip(rows.columns, row, strict=True)), style=style
            )
    return table


def first_rows(table: pd.DataFrame, totals: pd.DataFrame | None = None) -> Table:
    shown = grid(table.head(_MOST_ROWS), totals)
    if len(table) > _MOST_ROWS:
        shown.caption = f"The first {_MOST_ROWS} of {len(table):,} rows." + " Totals cover all." * (totals is not None)
    return shown


def summary(table: pd.DataFrame, *columns: str) -> Table:
    """The first rows, and the totals of all in each currency."""
    key = table.columns[0]
    amounts = [name for name in columns if style_of(name) is Style.AMOUNT and not name.endswith("_error")]
    # Only some trades have a premium, so a total would not reconcile with the others.
    amounts = [name for name in amounts if name not in ("method", "break_even_premium")]
    totals = table.groupby("currency", as_index=False)[amounts].sum().assign(**{key: "total"})
    return first_rows(table[[key, "currency", *columns]], totals if len(table) > 1 else None)


def delta_summary(delta: pd.DataFrame) -> Table:
    by_curve = with_units(delta).groupby(["index", "currency", "per"], sort=False, as_index=False).delta.sum()
    totals = by_curve[by_curve.per == PER_BASIS_POINT].groupby("currency", as_index=False).delta.sum()
    return grid(without_plain_units(by_curve), totals.assign(index="total per +1bp"))


def converted_totals(totals: pd.DataFrame | None, *amounts: str) -> Iterator[Table]:
    if totals is not None:
        rows = totals[["valued_in", "fx_rate", "currency", *amounts]]
        yield grid(rows.iloc[:-1], rows.iloc[-1:])


def vega_summary(vega: pd.DataFrame) -> Table:
    shown = grid(vega_by_surface(vega))
    shown.caption = "Per +1bp of all its vols."
    return shown


def convexity_summary(table: pd.DataFrame) -> Table:
    rows = table.iloc[::-1].iloc[:: -(-len(table) // _MOST_ROWS)].iloc[::-1]
    shown = grid(
        rows[["fixing_date", "csa_forward", "non_csa_forward", "normal_vol"]].assign(
            adjustment_bp=rows.adjustment / BASIS_POINT
        )
    )
    shown.caption = f"{len(rows)} of {len(table)} periods."
    return shown


def curve_summary(result: "CurvesResult") -> Table:
    shown, dates = grid(fit_summary(result.calibration)), result.table.date.nunique()
    if dates > 1:
        shown.caption = f"The last of {dates:,} dates."
    return shown


def paper_tables(table: pd.DataFrame) -> Iterator[RenderableType]:
    for name, rows, notes in with_footnotes(table):
        yield Text(f"\n{name}", style="bold")
        yield grid(rows)
        yield from map(Text, notes)
