"""The arguments that choose the rates model, checked."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.conventions.dates import to_date
from ratesxva.errors import InputError, check_range, check_whole, listed, require
from ratesxva.io.folder import table_of
from ratesxva.io.forms.number_cells import number
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sources import Source, as_path
from ratesxva.io.tables.model_parameters import SCHEMA, read_models
from ratesxva.models.gaussian import MEAN_REVERSION_RANGE, MOST_FACTORS
from ratesxva.simulation.model.market_model import ModelChoice

Numbers: TypeAlias = float | Sequence[float] | str  # text is a list joined by commas

_DEFAULT_FACTORS = 3
# By the number of factors. They are spread out so that sums of their decays can take the shapes of real matrices.
_MEAN_REVERSIONS = {1: [0.03], 2: [0.02, 0.3], 3: [0.02, 0.3, 1.5], 4: [0.02, 0.15, 0.6, 2.0]}


@dataclass(frozen=True)
class ModelArguments:
    factors: int | None
    volatility: Numbers | None
    mean_reversion: Numbers | None
    factor_correlation: Numbers | None
    model_parameters: Source | None
    fx_volatility: float | str | None = None

    def choice(self, today: int, reading: Reading) -> ModelChoice:
        """`reading` gains the notes, and the checksum of any file."""
        fx = _numbers("fx_volatility", self.fx_volatility, 0, 1, "It is lognormal: 9% is 0.09.")
        require(len(fx) <= 1, "fx_volatility: give one vol, for every pair against USD.")
        return replace(self._rates(today, reading), fx_volatility=float(fx[0]) if len(fx) else None)

    def _rates(self, today: int, reading: Reading) -> ModelChoice:
        if self.model_parameters is not None:
            return self._saved(self.model_parameters, today, reading)
        vols = _numbers("volatility", self.volatility, 0, 0.1, "It is the short rate's normal vol: 70bp is 0.007.")
        speeds = _numbers("mean_reversion", self.mean_reversion, *MEAN_REVERSION_RANGE, "It is a decimal: 3% is 0.03.")
        count = self._factor_count(vols, speeds)
        if len(speeds) < count:
            usual = np.array(_MEAN_REVERSIONS[count])
            speeds = usual if not len(speeds) else speeds[0] + (usual - usual[0])
            check_range("mean_reversion of the fastest factor", speeds[-1], *MEAN_REVERSION_RANGE, "Give one for each.")
        if not len(vols):
            require(
                self.factor_correlation is None,
                "factor_correlation goes with volatility. A fit reads correlations.csv.",
            )
            require(
                np.diff(np.sort(speeds)).min(initial=1) >= 0.01,
                "mean_reversion: the factors of a fit need mean reversions that differ by 0.01 or more.",
            )
            return ModelChoice(speeds)
        correlation = self._correlation(count)
        reading.notes.append(_described(speeds, vols, correlation))
        return ModelChoice(speeds, vols, correlation)

    def _factor_count(self, vols: Floats, speeds: Floats) -> int:
        counts = {"volatility": len(vols), "mean_reversion": len(speeds) * (len(speeds) > 1)}
        if self.factors is not None:
            check_whole("factors", self.factors, 1, MOST_FACTORS)
            counts["factors"] = self.factors
        counts = {name: count for name, count in counts.items() if count}
        stated = listed(f"{count} by {name}" for name, count in counts.items())
        require(len(set(counts.values())) <= 1, f"the number of factors is {stated}. They must agree.")
        require(
            max(counts.values(), default=0) <= MOST_FACTORS,
            f"a model has at most {MOST_FACTORS} factors, not {stated}.",
        )
        return max(counts.values(), default=_DEFAULT_FACTORS)

    def _correlation(self, count: int) -> Floats:
        given = _numbers("factor_correlation", self.factor_correlation, -1, 1, "It is a decimal: 70% is 0.7.")
        matrix, (first, second) = np.eye(count), np.triu_indices(count, 1)
        if len(given):
            require(
                len(given) == len(first),
                f"factor_correlation takes one value for each pair of factors: {len(first)} here, not {len(given)}.",
            )
            matrix[first, second] = matrix[second, first] = given
            require(
                np.linalg.eigvalsh(matrix)[0] > -1e-12, "factor_correlation: these are not a valid correlation matrix."
            )
        return matrix

    def _saved(self, source: Source, today: int, reading: Reading) -> ModelChoice:
        allowed = "model_parameters", "fx_volatility"
        others = [name for name, value in vars(self).items() if value is not None and name not in allowed]
        require(not others, f"model_parameters gives the whole model, so leave out {listed(others)}.")
        if isinstance(source, str | os.PathLike):
            source = table_of(as_path(source, SCHEMA.file), SCHEMA.file)
        file = read_models(source, reading)
        reading.notes += file.notes
        for currency, date in file.dates.items():
            older = f" It was made on {to_date(date)}, and its vols keep their distance from today." * (date != today)
            reading.notes.append(f"The {currency} model is that of {file.name}, with no new fit.{older}")
        return ModelChoice(np.zeros(0), saved=file.models)


def _numbers(name: str, given: Numbers | None, low: float, high: float, hint: str) -> Floats:
    if isinstance(given, str):
        try:
            given = [number(part.strip())[0] for part in given.split(",")]
        except ValueError:
            raise InputError(
                f"{name}: {given!r} is not a number such as 0.015, 1.5% or 150bp, or a list of them."
            ) from None
    values = [] if given is None else list(given) if isinstance(given, Iterable) else [given]
    require(values or given is None, f"{name}: the list is empty.")
    for value in values:
        check_range(name, value, low, high, hint)
    return np.array(values, dtype=float)


def _described(speeds: Floats, vols: Floats, correlation: Floats) -> str:
    if len(vols) == 1:
        return f"Hull-White with mean reversion {speeds[0]:g} and vol {vols[0]:.4%}."
    pairs = listed(f"{value:g}" for value in correlation[np.triu_indices(len(vols), 1)])
    return (
        f"{len(vols)} Gaussian factors with mean reversions {listed(f'{speed:g}' for speed in speeds)}, vols "
        f"{listed(f'{vol:.4%}' for vol in vols)}, and correlation {pairs}."
    )
