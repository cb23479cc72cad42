"""model_parameters.csv: each currency's model, saved so that a later run can use it as it is."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratesxva.conventions.dates import DAYS_PER_YEAR, MAX_YEARS, to_datetimes
from ratesxva.errors import located, require
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sources import Source
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.table import Table
from ratesxva.models.gaussian import MEAN_REVERSION_RANGE, MOST_FACTORS, GaussianModel
from ratesxva.trades.book import groups

SCHEMA = Schema(
    "model_parameters", ("version", "date", "currency", "start_day", "factor", "mean_reversion", "driver", "loading")
)
VERSION = 1


@dataclass(frozen=True)
class ModelFile:
    name: str
    models: dict[str, GaussianModel]  # by currency
    dates: dict[str, int]  # on which each was made
    notes: list[str]


def parameter_table(today: int, models: Mapping[str, GaussianModel]) -> pd.DataFrame:
    parts = []
    for currency, model in models.items():
        piece, factor, driver = np.indices(model.loadings.shape).reshape(3, -1)
        columns = {
            "version": VERSION,
            "date": to_datetimes(np.full(len(piece), today)),
            "currency": currency,
            "start_day": model.starts[piece],
            "factor": factor + 1,
            "mean_reversion": model.mean_reversions[factor],
            "driver": driver + 1,
            "loading": model.loadings.ravel(),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def read_models(source: Source, reading: Reading) -> ModelFile:
    table = Table.read(source, SCHEMA, reading)
    is_later = table.numbers("version", VERSION) != VERSION
    table.fault(is_later, "version", f"this release reads version {VERSION}. Upgrade ratesxva")
    date, currency = table.days("date"), table.values("currency", str.upper)
    start = table.whole_numbers("start_day", 0, MAX_YEARS * DAYS_PER_YEAR)
    factor, driver = (table.whole_numbers(name, 1, MOST_FACTORS) - 1 for name in ("factor", "driver"))
    for name, place in (("factor", factor), ("driver", driver)):
        table.fault((place < 0) & table.sound, name, "counts from 1")
    speed = table.numbers("mean_reversion", low=MEAN_REVERSION_RANGE[0], high=MEAN_REVERSION_RANGE[1])
    loading = table.numbers("loading", low=-1, high=1)
    table.unique([currency, start, factor, driver], "currency, start_day, factor and driver")
    table.finish()
    models, dates = {}, {}
    for name, rows in groups(currency).items():
        where = located(table.name, table.rows[rows], most=3)
        starts, piece = np.unique(start[rows], return_inverse=True)
        size = max(factor[rows].max(), driver[rows].max()) + 1
        require(
            starts[0] == 0 and len(rows) == len(starts) * size**2,
            f"{where}: {name} needs a row for each factor and driver on each start_day, the first of which is 0.",
        )
        speeds, loadings = np.zeros(size), np.zeros((len(starts), size, size))
        speeds[factor[rows]], loadings[piece, factor[rows], driver[rows]] = speed[rows], loading[rows]
        require((speeds[factor[rows]] == speed[rows]).all(), f"{where}: a factor of {name} has two mean reversions.")
        models[name], dates[name] = GaussianModel(speeds, starts, loadings), int(date[rows[0]])
    return ModelFile(table.name, models, dates, table.notes)
