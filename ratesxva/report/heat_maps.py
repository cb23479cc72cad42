"""Matrices as coloured cells with their figures. Each draws on the axes given, or on a new figure."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from ratesxva.arrays import BASIS_POINT
from ratesxva.conventions.tenors import Tenor
from ratesxva.report.formats import signed
from ratesxva.report.plots import GAIN, LOSS, styled

_COLOURS = LinearSegmentedColormap.from_list("signed", [LOSS, "white", GAIN]).with_extremes(bad="#f1f2f4")
_LEAST_RANGE_BP, _MOST_LABELLED_CELLS = 5, 450


def fit_errors(rows: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """`rows` are one currency's of `model.csv`. A vol that the fit passes over is in brackets."""
    ax = styled(ax, f"{rows['index'].iloc[0]} swaptions: model less market vol, bp")
    rows = rows.assign(error=(rows.model_vol - rows.market_vol) / BASIS_POINT)
    expiries, tenors = (
        sorted(set(rows[name]), key=lambda text: Tenor.parse(text).years) for name in ("expiry", "tenor")
    )
    errors, weights = (
        rows.pivot_table(name, "expiry", "tenor").reindex(index=expiries, columns=tenors)
        for name in ("error", "weight")
    )
    texts = errors.map(lambda error: signed(f"{error:z.0f}"))
    extent = max(_LEAST_RANGE_BP, np.nan_to_num(rows.error[rows.weight >= 0.5].abs().max()))
    _draw(ax, errors, texts.where(weights >= 0.5, "[" + texts + "]"), extent)
    ax.set(xlabel="tenor", ylabel="expiry")
    return ax


def correlation_map(rows: pd.DataFrame, ax: Axes | None = None) -> Axes:
    ax = styled(ax, "Correlations of swap rates' moves")
    matrix = rows.pivot_table("correlation", "factor", "other_factor")
    matrix = matrix.reindex(index=rows.factor.unique(), columns=rows.other_factor.unique())
    _draw(ax, matrix, matrix.map(lambda value: signed(f"{value:z.2f}")), 1)
    return ax


def _draw(ax: Axes, values: pd.DataFrame, texts: pd.DataFrame, extent: float) -> None:
    numbers, size = values.to_numpy(float), 8.5 if max(values.shape) <= 12 else 6.5
    ax.pcolormesh(numbers, cmap=_COLOURS, vmin=-extent, vmax=extent, edgecolors="white", linewidth=0.5)
    for row, column in np.argwhere(~np.isnan(numbers)) if numbers.size <= _MOST_LABELLED_CELLS else ():
        colour = "white" if abs(numbers[row, column]) > 0.65 * extent else "black"
        ax.text(column + 0.5, row + 0.5, texts.iat[row, column], ha="center", va="center", fontsize=size, color=colour)
    ax.set_xticks(np.arange(values.shape[1]) + 0.5, values.columns, fontsize=size)
    ax.set_yticks(np.arange(values.shape[0]) + 0.5, values.index, fontsize=size)
    ax.invert_yaxis()
    ax.grid(False)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
