"""`build_curves`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from ratesxva.api.inputs import optional_day
from ratesxva.api.result import Result, once_each
from ratesxva.arrays import BASIS_POINT, is_first
from ratesxva.conventions.dates import DAYS_PER_YEAR, to_datetimes
from ratesxva.conventions.indices import STANDARD_INDICES, Index
from ratesxva.curves.batch import Pillars, build_chunk, chunks
from ratesxva.curves.calibration import BuildSettings
from ratesxva.curves.curve import Curve, DateLike
from ratesxva.curves.interpolation import Interpolation
from ratesxva.curves.quotes import Quotes
from ratesxva.errors import InputError, listed, require
from ratesxva.io.case import Faults, chosen_date
from ratesxva.io.folder import case_file
from ratesxva.io.quote_file import read_quotes
from ratesxva.io.sources import Source
from ratesxva.io.table import Reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurvesResult(Result):
    """`table` has each pillar, `calibration` each quote's fit, and `errors` the dates that failed."""

    _FILES: ClassVar = {"curves.csv": "table", "calibration.csv": "calibration", "errors.csv": "errors"}
    calibration: pd.DataFrame
    errors: pd.DataFrame
    _indices: Mapping[str, Index]

    def curve(self, index: str, date: DateLike | None = None) -> Curve:
        """`date` is needed when there are several."""
        found = self.curves(date)
        require(index in found, f"there is no {index} curve, only {listed(found)}.")
        return found[index]

    def curves(self, date: DateLike | None = None) -> dict[str, Curve]:
        """One date's curves, by index."""
        days = self.table.date.to_numpy("datetime64[D]").astype(np.int64)
        today = chosen_date(np.unique(days).tolist(), optional_day(date), "the result")
        return {
            name: Curve(
                self._indices[name],
                today,
                rows.pillar.to_numpy("datetime64[D]").astype(np.int64),
                rows.discount_factor.to_numpy(),
                Interpolation.parse(rows.interpolation.iloc[0]),
            )
            for name, rows in self.table[days == today].groupby("index", sort=False)
        }

    def plot(self, date: DateLike | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Forward rates with their pillars, by default on the last date."""
        from ratesxva.report.plots import forward_curves

        return forward_curves(self.curves(date or self.table.date.max()).values(), ax)


def build_curves(quotes: Source, *, unit: str = "decimal") -> CurvesResult:
    """Builds every date's curves from a quote file, a case folder or a DataFrame.

    Dates that fail are listed in `errors`. If none builds, their errors are raised.
    """
    if isinstance(quotes, str | Path) and Path(quotes).is_dir():
        quotes = case_file(Path(quotes), "quotes") or Path(quotes) / "quotes.csv"
    indices, settings = STANDARD_INDICES, BuildSettings()
    file = read_quotes(quotes, indices, Reading(unit))
    failed = {today: [InputError(*problems)] for today, problems in file.bad_dates.items()}
    parts = []
    for chunk in chunks(file.quotes):
        built, errors = build_chunk(chunk, settings)
        parts += [built] if built else []
        failed |= errors
    if not parts:
        faults = Faults()
        faults.errors = [error for today in sorted(failed)[:20] for error in failed[today]]
        faults.finish()
    table, calibration = pillar_tables(Pillars.stacked(parts), file.quotes, settings)
    problems = [(today, problem) for today in sorted(failed) for error in failed[today] for problem in error.problems]
    error_table = pd.DataFrame(
        {
            "date": to_datetimes(np.array([today for today, _ in problems], dtype=np.int64)),
            "error": [text for _, text in problems],
        }
    )
    notes = [
        f"{len(failed):,} of the dates failed and {'is' if len(failed) == 1 else 'are'} left out: see the errors."
    ] * bool(failed)
    return CurvesResult(
        table=table, calibration=calibration, errors=error_table, notes=once_each(file.notes, notes), _indices=indices
    )


def pillar_tables(pillars: Pillars, quotes: Quotes, settings: BuildSettings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of `curves.csv` and `calibration.csv`."""
    described = [(i.index.name, str(i.kind), i.tenor) for i in quotes.instruments]
    index, instrument, tenor = (pd.Series(column).array.take(pillars.code) for column in zip(*described, strict=True))
    curve = pd.factorize(np.array([name for name, _, _ in described]))[0][pillars.code]
    opens = is_first(curve) | is_first(pillars.today)
    logs, days = np.log(pillars.discount_factor), pillars.pillar - pillars.today
    rise, run = (values - np.where(opens, 0, np.roll(values, 1)) for values in (logs, days))
    labels = [
        settings.interpolation(quotes.instruments[code].index).label(today)
        for code, today in zip(pillars.code[opens].tolist(), pillars.today[opens].tolist(), strict=True)
    ]
    date, pillar = to_datetimes(pillars.today), to_datetimes(pillars.pillar)
    curves = {
        "date": date,
        "index": index,
        "pillar": pillar,
        "discount_factor": pillars.discount_factor,
        "zero_rate": -logs * DAYS_PER_YEAR / days,
        "forward_rate": -rise * DAYS_PER_YEAR / run,
        "interpolation": pd.Series(labels).array.take(np.cumsum(opens) - 1),
    }
    fit = {
        "date": date,
        "index": index,
        "instrument": instrument,
        "tenor": tenor,
        "quote": pillars.quote,
        "model_quote": pillars.model_quote,
        "error_bp": pillars.rate_error / BASIS_POINT,
        "pillar": pillar,
    }
    table = pd.DataFrame(curves, copy=False)
    return table, pd.DataFrame(fit | {name: table[name] for name in ("date", "index", "pillar")}, copy=False)
