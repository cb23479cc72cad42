"""Each currency's model: fitted to its swaptions, set by constant vols, or saved by an earlier run."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ratesxva.adjustments.sensitivity_table import Section, vol_section
from ratesxva.arrays import BASIS_POINT, Floats, ratio
from ratesxva.conventions.dates import to_datetimes
from ratesxva.errors import InputError, listed, require
from ratesxva.market.market import Market
from ratesxva.models.gaussian import GaussianModel
from ratesxva.simulation.model.fit import FitProblem
from ratesxva.simulation.model.fit_risk import FitRisk
from ratesxva.simulation.model.targets import Targets, market_targets

_MATCHED_SHARE = 0.05  # of the market's vol
_NOTED_VOL_MISS, _NOTED_CORRELATION_MISS = 0.15, 0.1
_VOL_STEP = 1e-8


@dataclass(frozen=True)
class ModelChoice:
    """With `saved` the rest is unused, and without `volatilities` the model is fitted."""

    mean_reversions: Floats
    volatilities: Floats | None = None
    correlation: Floats | None = None  # of the factors, with `volatilities`
    saved: Mapping[str, GaussianModel] = field(default_factory=dict)  # by currency
    fx_volatility: float | None = None  # of every pair against USD, in place of a fit


class MarketModel(ABC):
    """Risk methods take each adjustment's derivatives by the model's loadings, flattened."""

    model: GaussianModel

    def table(self) -> pd.DataFrame | None:
        """The rows of `model.csv`."""
        return None

    @abstractmethod
    def vega(self, by_loading: Floats) -> Section: ...

    def by_node(self, by_loading: Floats) -> dict[str, Floats]:
        """By curve, the derivatives by its nodes that come through the model."""
        return {}


def market_model(market: Market, currency: str, choice: ModelChoice, notes: list[str]) -> MarketModel:
    index = market.discount_curve(currency).index.name
    if choice.saved:
        require(currency in choice.saved, f"model: has no parameters for {currency}, only for {listed(choice.saved)}.")
        return _saved(index, choice.saved[currency])
    if choice.volatilities is not None and choice.correlation is not None:
        return _constant(index, choice.mean_reversions, choice.volatilities, choice.correlation)
    try:
        targets = market_targets(market, currency, notes)
    except InputError as error:
        raise type(error)(f"{error} Or give the model's vol with --volatility.") from None
    problem = FitProblem.of(targets, choice.mean_reversions)
    fitted = FittedModel(market, targets, problem, problem.solution())
    notes += fitted.notes()
    return fitted


@dataclass(frozen=True)
class GivenModel(MarketModel):
    index: str
    model: GaussianModel
    loadings_by_vol: Floats  # a column for each factor

    def vega(self, by_loading: Floats) -> Section:
        count = self.model.factors
        instruments = ["model"] if count == 1 else [f"model factor {number + 1}" for number in range(count)]
        factors = pd.DataFrame({"factor": "vol", "index": self.index, "instrument": instruments})
        return factors, by_loading @ self.loadings_by_vol * BASIS_POINT


def _constant(index: str, mean_reversions: Floats, vols: Floats, correlation: Floats) -> GivenModel:
    model = GaussianModel.constant(mean_reversions, vols, correlation)
    bumped = (
        GaussianModel.constant(mean_reversions, vols + move, correlation) for move in _VOL_STEP * np.eye(len(vols))
    )
    by_vol = np.column_stack([(each.loadings - model.loadings).ravel() / _VOL_STEP for each in bumped])
    return GivenModel(index, model, by_vol)


def _saved(index: str, model: GaussianModel) -> GivenModel:
    """A factor's vol moves on every piece together."""
    directions = ratio(model.loadings, np.linalg.norm(model.loadings, axis=2, keepdims=True))
    return GivenModel(
        index, model, np.column_stack([(directions * own[:, None]).ravel() for own in np.eye(model.factors)])
    )


class FittedModel(MarketModel):
    def __init__(self, market: Market, targets: Targets, problem: FitProblem, parameters: Floats) -> None:
        self._market, self._targets, self._problem, self._parameters = market, targets, problem, parameters
        self.model = problem.model(parameters)

    def table(self) -> pd.DataFrame:
        targets, model, quoted = self._targets, self.model, self._targets.quoted
        expiry, surface = targets.swaptions.expiry[quoted], targets.surface
        market_vol, trust = self._problem.vols[quoted], self._problem.weights[quoted]
        quotes = surface.first_quote[targets.node]
        columns = {
            "netting_set": "",
            "index": targets.index.name,
            "expiry_date": to_datetimes(self._market.today + expiry),
            "tenor": surface.labels[quotes, 1],
            "forward_rate": targets.swaptions.forward[quoted],
            "market_vol": market_vol,
            "model_vol": self._exact_vols,
            "matched": np.abs(self._exact_vols - market_vol) <= _MATCHED_SHARE * market_vol + 1e-12,
            "short_rate_vol": np.linalg.norm(model.loadings.sum(axis=1), axis=1)[model.piece(expiry - 1)],
            "currency": targets.index.currency,
            "expiry": surface.labels[quotes, 0],
            "weight": trust,
        }
        return pd.DataFrame(columns)

    def notes(self) -> list[str]:
        targets, count = self._targets, self.model.factors
        market_vol, trust = self._problem.vols[targets.quoted], self._problem.weights[targets.quoted]
        model_vol, is_outlier = self._exact_vols, trust < 0.5
        miss = np.abs(model_vol - market_vol)
        rms = np.sqrt(np.mean(miss[~is_outlier] ** 2)) if not is_outlier.all() else np.sqrt(np.mean(miss**2))
        notes = [
            f"The {targets.index.currency} model has {count} Gaussian factor{'s' * (count > 1)}, fitted to "
            f"{len(miss):,} {targets.surface.name} within {rms / BASIS_POINT:.1f}bp RMS."
        ]

        def named(rows: np.ndarray) -> str:
            worst_first = np.flatnonzero(rows)[np.argsort(-miss[rows], kind="stable")]
            return listed(
                (
                    f"{label} ({market_vol[row] / BASIS_POINT:.0f}bp, model {model_vol[row] / BASIS_POINT:.0f}bp)"
                    for label, row in zip(targets.labels(worst_first), worst_first, strict=True)
                ),
                most=8,
            )

        if is_outlier.any():
            notes.append(
                f"{targets.surface.name} out of line with their neighbours, which the fit passes over: "
                f"{named(is_outlier)}. Check them."
            )
        if (is_far := ~is_outlier & (miss > _NOTED_VOL_MISS * market_vol + BASIS_POINT)).any():
            notes.append(
                f"The model misses these {targets.surface.name} by over {_NOTED_VOL_MISS:.0%}: {named(is_far)}. "
                "Exposure that depends on them is off by as much."
            )
        return notes + self._correlation_notes()

    def vega(self, by_loading: Floats) -> Section:
        return vol_section(self._targets.surface, by_loading @ self._by_vol)

    def by_node(self, by_loading: Floats) -> dict[str, Floats]:
        return {name: by_loading @ by_node for name, by_node in self._by_node.items()}

    def _correlation_notes(self) -> list[str]:
        if self.model.factors == 1:
            return ["With one factor all rates move together, whatever their correlations."]
        fitted = self._problem.fitted_correlations(self._parameters).reshape(-1, len(self._targets.correlations))
        missed = [
            f"{each.factor.name} with {each.other.name} has {own.min():.2f} to {own.max():.2f}, not {each.value:.2f}"
            for each, own in zip(self._targets.correlations, fitted.T, strict=True)
            if np.abs(own - each.value).max() > _NOTED_CORRELATION_MISS
        ]
        return [f"Correlations that the model misses, to fit the vols: {listed(missed, most=4)}."] * bool(missed)

    @cached_property
    def _exact_vols(self) -> Floats:
        return self._targets.swaptions.exact_vols(self.model)[self._targets.quoted]

    @cached_property
    def _risk(self) -> FitRisk:
        require(self._problem.mean_vol > 0, "sensitivities need a vol above zero in vols.csv, or --volatility.")
        return FitRisk(self._targets, self._problem, self._parameters)

    @cached_property
    def _by_vol(self) -> Floats:
        return self._risk.by_vol()

    @cached_property
    def _by_node(self) -> dict[str, Floats]:
        return self._risk.by_node(self._market)
