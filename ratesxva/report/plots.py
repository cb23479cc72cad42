"""Plots of results. Each draws on the axes given, or on a new figure."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, PercentFormatter

from ratesxva.conventions.dates import DAYS_PER_YEAR, to_datetimes
from ratesxva.curves.curve import Curve

GAIN, LOSS, NEUTRAL = "#1f6f8b", "#c1502e", "#555b63"
_MOST_BARS = 20


def styled(ax: Axes | None, title: str) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(8, 4), layout="constrained")[1]
    ax.set_title(title, loc="left", fontsize=11, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e4e6e9", linewidth=0.7)
    ax.set_axisbelow(True)
    return ax


def short_amount(value: float, _position: object = None) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.4g}{suffix}".replace("-", "−")
    return f"{value:.4g}".replace("-", "−")


def exposure_profile(rows: pd.DataFrame, title: str, unit: str, confidence: float, ax: Axes | None = None) -> Axes:
    ax = styled(ax, title)
    when = rows["date" if "date" in rows else "time"]
    level = f"{100 * confidence:g}%"
    for mean, tail, colour, label in (("epe", "pfe", GAIN, "PFE"), ("ene", "negative_pfe", LOSS, "Negative PFE")):
        ax.fill_between(when, rows[mean], color=colour, alpha=0.18, linewidth=0)
        ax.plot(when, rows[mean], color=colour, label=mean.upper())
        ax.plot(when, rows[tail], color=colour, linestyle="--", linewidth=1, label=f"{label} {level}")
    if "expected_collateral" in rows and rows.expected_collateral.any():
        ax.plot(when, rows.expected_collateral, color=NEUTRAL, linewidth=1, label="Expected collateral")
    ax.yaxis.set_major_formatter(FuncFormatter(short_amount))
    ax.set(ylabel=f"{unit}, discounted", xlabel="" if "date" in rows else "years")
    ax.legend(frameon=False, fontsize=9)
    return ax


def forward_curves(curves: Iterable[Curve], ax: Axes | None = None) -> Axes:
    curves = list(curves)
    ax = styled(ax, f"Forward rates on {curves[0].date}; dots mark the pillars")
    for curve in curves:
        days = np.linspace(curve.today, curve.pillar_days[-1], 1500).astype(np.int64)
        years, pillars = ((points - curve.today) / DAYS_PER_YEAR for points in (days, curve.pillar_days))
        (line,) = ax.plot(years, curve.forward_rate(to_datetimes(days)), linewidth=1.2, label=curve.index.name)
        ax.plot(pillars, curve.forward_rate(curve.pillars), ".", markersize=4, color=line.get_color())
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="years", ylabel="rate over the index's period")
    ax.legend(frameon=False, fontsize=9)
    return ax


def largest_values(table: pd.DataFrame, column: str, ax: Axes | None = None) -> Axes:
    rows = table.loc[table[column].abs().nlargest(_MOST_BARS).index[::-1]]
    ax = styled(ax, column + f", the largest {len(rows)} of {len(table):,}" * (len(rows) < len(table)))
    ax.barh(np.arange(len(rows)), rows[column], color=np.where(rows[column] < 0, LOSS, GAIN))
    labels = [f"{name} ({currency})" for name, currency in zip(rows.iloc[:, 0], rows.currency, strict=True)]
    ax.set_yticks(np.arange(len(rows)), labels, parse_math=False, fontsize=9)
    ax.xaxis.set_major_formatter(FuncFormatter(short_amount))
    return ax


def non_csa_forwards(table: pd.DataFrame, index: str, ax: Axes | None = None) -> Axes:
    ax = styled(ax, f"{index} forwards by fixing date")
    ax.plot(table.fixing_date, table.csa_forward, color=GAIN, label="With a CSA")
    ax.plot(table.fixing_date, table.non_csa_forward, color=LOSS, label="Without a CSA")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False, fontsize=9)
    return ax
