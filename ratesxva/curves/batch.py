"""Curves for many dates, built a chunk at a time and kept as plain columns."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ratesxva.arrays import Columns, Floats, Ints
from ratesxva.conventions.dates import Days
from ratesxva.curves.calibrated import Calibration
from ratesxva.curves.calibration import BuildSettings, calibrate
from ratesxva.curves.outliers import outlier_notes
from ratesxva.curves.quotes import Quotes
from ratesxva.errors import InputError

CHUNK_DATES = 32  # enough to share the cost of making schedules, few enough to stay in cache


@dataclass(frozen=True)
class Pillars(Columns):
    """A row for each quote, and so for each pillar."""

    today: Days
    code: Ints
    quote: Floats
    model_quote: Floats
    rate_error: Floats
    pillar: Days
    discount_factor: Floats

    @classmethod
    def of(cls, quotes: Quotes, calibrations: list[Calibration]) -> "Pillars":
        """`quotes` are those of the calibrations, end to end."""
        model_rate = np.concatenate([calibration.model_rate for calibration in calibrations])
        curves = [curve for calibration in calibrations for curve in calibration.curves]
        return cls(
            quotes.today,
            quotes.code,
            quotes.quote,
            quotes.quoted(model_rate),
            model_rate - quotes.rate,
            np.concatenate([curve.pillar_days for curve in curves]),
            np.concatenate([curve.discount_factors for curve in curves]),
        )


def chunks(quotes: Quotes) -> Iterator[Quotes]:
    order = np.argsort(quotes.today, kind="stable")
    firsts = np.unique(quotes.today[order], return_index=True)[1]
    for first, stop in pairwise([*firsts[::CHUNK_DATES], len(order)]):
        yield quotes.take(order[first:stop])


@dataclass(frozen=True)
class BuiltChunk:
    pillars: Pillars | None
    failed: dict[int, list[InputError]]  # by date
    notes: list[str]
    quotes: int
    turns: dict[tuple[int, str], tuple[tuple[int, float], ...]] = field(default_factory=dict)  # by date and index
    spots: dict[tuple[int, str], float] = field(default_factory=dict)  # by date and pair


def build_chunk(quotes: Quotes, settings: BuildSettings) -> BuiltChunk:
    """The dates that build, and the errors of the rest. A date is built whole or not at all."""
    built: dict[int, list[Calibration]] = defaultdict(list)
    failed: dict[int, list[InputError]] = {}
    for today, result in calibrate(quotes, settings, keep_jacobian=False):
        if isinstance(result, InputError):
            failed.setdefault(today, []).append(result.with_traceback(None))
        else:
            built[today].append(result)
    parts = [part for today in sorted(built) if today not in failed for part in built[today]]
    if not parts:
        return BuiltChunk(None, failed, [], len(quotes))
    solved = Quotes.stacked([part.quotes for part in parts])
    turns = {(curve.today, curve.index.name): curve.turns for part in parts for curve in part.curves if curve.turns}
    spots = {(each.today, each.index.name): each.fx_spot for part in parts for each in part.curves if each.fx_spot}
    return BuiltChunk(Pillars.of(solved, parts), failed, outlier_notes(solved), len(quotes), turns, spots)
