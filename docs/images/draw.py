"""Redraws the documentation's pictures from the illustrative case: python docs/images/draw.py."""

import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import ratesxva as rx
from ratesxva.report.plots import styled

HERE = Path(__file__).resolve().parent


def interpolations(case: Path) -> Figure:
    figure, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True, layout="constrained")
    for ax, scheme in zip(axes, ("log-linear", "log-cubic", "mixed:2Y"), strict=True):
        curve = rx.read_market(case, interpolation=scheme).curve("ESTR")
        days = pd.date_range(curve.date, periods=10 * 365)
        styled(ax, f"ESTR, {scheme}").plot((days - days[0]).days / 365, curve.forward_rate(days), linewidth=1.2)
        ax.set_xlabel("years")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def report(case: Path) -> None:
    page = rx.xva(case, case).save(case / "out", report=True)[-1]
    flags = ["--headless", "--hide-scrollbars", "--disable-background-networking", "--window-size=1120,1400"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    subprocess.run(["chromium", *flags, f"--screenshot={HERE / 'report.png'}", page.as_uri()], check=True)


def main() -> None:
    with TemporaryDirectory() as folder:
        case = rx.example(folder)
        swap = rx.Swap("EURIBOR6M", side="receive", notional=100e6, end="10Y", trade_id="EUR 100m 10Y receiver")
        figures = {
            "exposure.png": rx.fva(swap, case).plot().figure,
            "curves.png": rx.build_curves(case).plot().figure,
            "interpolation.png": interpolations(case),
        }
        for name, figure in figures.items():
            figure.savefig(HERE / name, dpi=100, metadata={"Software": None})
        report(case)


if __name__ == "__main__":
    main()
