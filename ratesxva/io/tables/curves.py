"""curves.csv: curves saved by `curves`, or a desk's own discount factors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratesxva.arrays import is_first
from ratesxva.conventions.dates import DAYS_PER_YEAR, day_number, to_date, to_datetimes
from ratesxva.conventions.indices import Index
from ratesxva.conventions.pairs import with_pairs
from ratesxva.curves.curve import Curve
from ratesxva.curves.interpolation import Interpolation
from ratesxva.io.forms import date_cells
from ratesxva.io.forms.number_cells import number
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sources import Source
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.conventions import Conventions
from ratesxva.io.tables.pair_names import index_or_pair_name
from ratesxva.io.tables.quotes import RATE_LIMIT
from ratesxva.io.tables.table import Table

SCHEMA = Schema(
    "curves",
    ("date", "index", "pillar", "discount_factor"),
    ("interpolation", "turns", "fx_spot", "version"),
    ("zero_rate", "forward_rate"),
)
# A file has the lowest version that holds it. Version 1 has no such column, 2 adds turns and linear-zero, and 3 pairs.
VERSION, _VERSION_WITHOUT_PAIRS = 3, 2
Turns = tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class CurveFile:
    name: str
    table: pd.DataFrame  # as `curves` writes it
    notes: list[str]


def read_curve_file(source: Source, conventions: Conventions, reading: Reading) -> CurveFile:
    """The discount factors are the curve. A scheme in the file comes before one in `conventions`."""
    table = Table.read(source, SCHEMA, reading)
    today, pillar, index = (
        table.days("date"),
        table.days("pillar"),
        table.values("index", index_or_pair_name(conventions.indices)),
    )
    factor, scheme = (
        table.numbers("discount_factor", units={}),
        table.values("interpolation", Interpolation.parse, None),
    )
    table.fault(
        table.numbers("version", 1) > VERSION, "version", f"this release reads up to {VERSION}. Upgrade ratesxva"
    )
    turns, turn_codes = table.distinct("turns", _turns, ())
    own_turns, spots = {}, {}
    spot, is_pair = table.numbers("fx_spot", units={}), ~pd.Series(index).isin(["", *conventions.indices]).to_numpy()
    table.fault(is_pair & ~(spot > 0) & table.sound, "fx_spot", "a pair's curve needs its spot rate, above zero")
    table.fault(~is_pair & (spot > 0) & table.sound, "fx_spot", "only a pair's curve has a spot rate")
    dated, years = (today > 0) & (pillar > 0), (pillar - today) / DAYS_PER_YEAR
    table.fault(dated & (years < 0), "pillar", "is before the curve's date")
    table.fault(factor <= 0, "discount_factor", "must be above zero")
    table.fault(dated & (years == 0) & (np.abs(factor - 1) > 0), "discount_factor", "must be 1 on the curve's own date")
    logs = np.log(np.where(factor > 0, factor, 1))
    absurd = dated & (years > 0) & ((-logs > 10 * RATE_LIMIT * years + 1e-3) | (logs > RATE_LIMIT * years + 1e-3))
    table.fault(absurd, "discount_factor", "implies a zero rate below -30% or above 300%")
    keep = np.flatnonzero(table.unique([today, index, pillar], "date, index and pillar", [factor]) & (years > 0))
    curve = pd.factorize(index)[0]
    keep = keep[np.lexsort((pillar[keep], curve[keep], today[keep]))]
    opens = is_first(today[keep]) | is_first(curve[keep])
    labels, unstated = [], set()
    for rows in np.split(keep, np.flatnonzero(opens))[1:]:
        name, stated = index[rows[0]], set(scheme[rows]) - {None}
        if len(stated) > 1:
            table.fault(rows, "interpolation", "differs within one curve")
        if is_pair[rows[0]]:
            spots[int(today[rows[0]]), name] = spot[rows[0]]
            table.fault(rows[: len(rows) * bool(np.ptp(spot[rows]))], "fx_spot", "differs within one curve")
        own_turns[int(today[rows[0]]), name] = own = turns[turn_codes[rows[0]]]
        if np.ptp(turn_codes[rows]) or (own and own[0][0] < today[rows[0]]):
            table.fault(rows, "turns", "must be the same on all of a curve's rows, and not before its date")
        elif own and not (
            not is_pair[rows[0]]
            and conventions.indices[name].is_overnight
            and conventions.indices[name].fixing_calendar.is_open[[day for day, _ in own]].all()
        ):
            table.fault(rows, "turns", "must be on days when an overnight index fixes")
        unstated |= set() if stated or name in conventions.interpolations else {name}
        labels.append(
            (stated.pop() if stated else conventions.interpolations.get(name, Interpolation())).label(today[rows[0]])
        )
    table.fault(
        np.full(len(table), not len(keep) and not table.faults), "pillar", "no pillar is after the curve's date"
    )
    table.finish()
    notes = [f"{table.name} names no interpolation, so it is log-linear. See --interpolation."] * bool(unstated)
    frame = curve_table(today[keep], index[keep], pillar[keep], factor[keep], opens, labels, own_turns, spots)
    return CurveFile(table.name, frame, [*table.notes, *notes])


def curve_table(
    today: np.ndarray,
    index: np.ndarray,
    pillar: np.ndarray,
    factor: np.ndarray,
    opens: np.ndarray,
    labels: list[str],
    turns: Mapping[tuple[int, str], Turns],
    spots: Mapping[tuple[int, str], float],
) -> pd.DataFrame:
    """The rows of `curves.csv`. `opens` marks each curve's first pillar, and `labels` has each curve's scheme."""
    logs, days = np.log(factor), pillar - today
    rise, run = (values - np.where(opens, 0, np.roll(values, 1)) for values in (logs, days))
    columns = {
        "date": to_datetimes(today),
        "index": index,
        "pillar": to_datetimes(pillar),
        "discount_factor": factor,
        "zero_rate": -logs * DAYS_PER_YEAR / days,
        "forward_rate": -rise * DAYS_PER_YEAR / run,
        "interpolation": pd.Series(labels).array.take(np.cumsum(opens) - 1),
    }
    if any(turns.values()) or "linear-zero" in labels or spots:
        keys = list(zip(today[opens].tolist(), np.asarray(index)[opens], strict=True))
        texts = [" ".join(f"{to_date(day)}={size!r}" for day, size in turns.get(key, ())) for key in keys]
        columns["turns"] = pd.Series(texts).array.take(np.cumsum(opens) - 1)
        if spots:
            columns["fx_spot"] = np.array([spots.get(key, np.nan) for key in keys])[np.cumsum(opens) - 1]
        columns["version"] = np.full(len(today), VERSION if spots else _VERSION_WITHOUT_PAIRS)
    return pd.DataFrame(columns, copy=False)


def _turns(text: str) -> Turns:
    """`2025-12-31=0.0015 2026-12-31=0.001`."""
    pairs = [part.partition("=")[::2] for part in text.split()]
    turns = {day_number(date_cells.date(day)): number(size)[0] for day, size in pairs}
    if len(turns) < len(pairs) or any(abs(size) >= RATE_LIMIT for size in turns.values()):
        raise ValueError(f"{text!r} needs distinct dates and decimal rates, as in 2025-12-31=0.0015")
    return tuple(sorted(turns.items()))


def dates_of(table: pd.DataFrame) -> list[int]:
    return np.unique(table.date.to_numpy("datetime64[D]").astype(np.int64)).tolist()


def curves_on(table: pd.DataFrame, today: int, indices: Mapping[str, Index]) -> dict[str, Curve]:
    indices_and_pairs = with_pairs(indices) if "fx_spot" in table else indices
    return {
        name: Curve(
            indices_and_pairs[name],
            today,
            rows.pillar.to_numpy("datetime64[D]").astype(np.int64),
            rows.discount_factor.to_numpy(),
            Interpolation.parse(rows.interpolation.iloc[0]),
            _turns(rows.turns.iloc[0]) if "turns" in rows else (),
            None if name in indices else float(rows.fx_spot.iloc[0]),
        )
        for name, rows in table[table.date == to_datetimes(np.array([today]))[0]].groupby("index", sort=False)
    }
