"""Seeded, illustrative inputs."""

import numpy as np
import pandas as pd
import QuantLib as ql

from ratesxva.conventions.tenors import Tenor
from ratesxva.io.folder import bundled

EXAMPLE = bundled("example")
QUOTE_COLUMNS = ["date", "index", "instrument", "tenor", "quote"]
_SWAPS = ["2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y"]
_TERM_FRAS = {1: [], 3: [1, 3, 6, 12], 6: [1, 3, 6, 9], 12: [3, 6]}


def random_date(seed):
    """Every third is within a few days of a month's end, and none is a TARGET holiday."""
    rng = np.random.default_rng(seed)
    date = pd.Timestamp("2019-01-01") + pd.Timedelta(days=int(rng.integers(0, 3000)))
    if seed % 3 == 0:
        date += pd.offsets.MonthEnd(0)
        date -= pd.Timedelta(days=int(rng.integers(0, 6)))
    return pd.Timestamp(ql.TARGET().adjust(ql.Date(date.day, date.month, date.year), ql.Preceding).ISO())


def random_quotes(seed, date=None, overnight="ESTR", terms=(3, 6), level=None):
    rng = np.random.default_rng(seed)
    level = rng.uniform(-0.008, 0.05) if level is None else level
    slope = rng.uniform(-0.004, 0.015)

    def rate(years, basis=0.0):
        return round(level + basis + slope * (1 - np.exp(-years / 6)) + rng.normal(0, 2e-5), 7)

    rows = [(overnight, "deposit", "ON", rate(0))]
    rows += [(overnight, "ois", t, rate(Tenor.parse(t).years)) for t in ["1W", "1M", "3M", "6M", "1Y", "18M", *_SWAPS]]
    for months in terms:
        name, basis = f"EURIBOR{months}M", 0.0003 * months
        rows.append((name, "deposit", f"{months}M", rate(months / 12, basis)))
        rows += [(name, "fra", f"{a}x{a + months}", rate((2 * a + months) / 12, basis)) for a in _TERM_FRAS[months]]
        rows += [(name, "swap", tenor, rate(Tenor.parse(tenor).years, basis)) for tenor in _SWAPS]
    date = pd.Timestamp(random_date(seed) if date is None else date)
    return pd.DataFrame([(date.strftime("%Y-%m-%d"), *row) for row in rows], columns=QUOTE_COLUMNS)


def random_fixings(quotes, seed, include_today=False):
    rng = np.random.default_rng(seed)
    today = pd.Timestamp(quotes.date.iloc[0])
    dates = pd.bdate_range(today - pd.Timedelta(days=400), today - pd.Timedelta(days=0 if include_today else 1))
    levels = quotes[quotes.instrument != "future"].groupby("index").quote.first()
    return pd.concat(
        pd.DataFrame({"date": dates.strftime("%Y-%m-%d"), "index": name, "rate": rng.normal(level, 1e-3, len(dates))})
        for name, level in levels.items()
    ).reset_index(drop=True)


def random_trades(quotes, seed, size=25, years=20, kinds=("swap", "ois", "fra")):
    """Seasoned and forward trades, with stubs, spreads and any roll day."""
    rng = np.random.default_rng(seed)
    today, names = pd.Timestamp(quotes.date.iloc[0]), quotes["index"].unique()
    terms = [name for name in names if name.startswith("EURIBOR")]
    level, rows = quotes.quote[quotes.tenor == "5Y"].max(), []
    for number in range(size):
        kind = str(rng.choice(kinds)) if terms else "ois"
        index = names[0] if kind == "ois" else str(rng.choice(terms))
        start = today + pd.Timedelta(days=int(rng.integers(10 if kind == "fra" else -360, 900)))
        if kind == "fra":
            end = start + pd.DateOffset(months=int(index[7:-1]))
        else:
            stub = pd.Timedelta(days=int(rng.integers(0, 300)) * (number % 2))
            end = start + pd.DateOffset(years=int(rng.integers(2, years))) + stub
        spread = round(rng.normal(0, 0.002), 5) * (number % 3 == 2 and kind != "fra")
        side, notional = str(rng.choice(["pay", "receive"])), 1e6 * rng.integers(1, 100)
        rate = round(rng.normal(level, 0.005), 5)
        rows.append((f"T{number}", kind, index, side, notional, str(start.date()), str(end.date()), rate, spread))
    columns = ["trade_id", "type", "index", "side", "notional", "start", "end", "fixed_rate", "spread"]
    return pd.DataFrame(rows, columns=columns)


def random_vols(quotes, seed, model="normal", index="EURIBOR6M", flat=None):
    rng = np.random.default_rng(seed)
    level = {"normal": 0.007, "lognormal": 0.25, "shifted": 0.15}[model]
    rows = [
        (quotes.date.iloc[0], index, "swaption", expiry, tenor, model, flat or level * rng.uniform(0.85, 1.15))
        for expiry in ("1M", "6M", "1Y", "2Y", "5Y", "10Y", "15Y")
        for tenor in ("1Y", "2Y", "5Y", "10Y", "15Y")
    ]
    vols = pd.DataFrame(rows, columns=["date", "index", "instrument", "expiry", "tenor", "model", "vol"])
    return vols.assign(shift=0.03) if model == "shifted" else vols


def flat_funding(borrow=0.006, lend=0.002):
    return pd.DataFrame({"tenor": ["10Y"], "borrow_spread": borrow, "lend_spread": lend})


def history(days, seed=1):
    """Three EUR curves a day."""
    quotes, rng = random_quotes(seed, "2020-01-02", level=0.02), np.random.default_rng(seed)
    dates = pd.bdate_range("2020-01-02", periods=days).strftime("%Y-%m-%d")
    moves = np.cumsum(rng.normal(0, 2e-4, days))
    return pd.concat(
        [
            quotes.assign(date=date, quote=(quotes.quote + move).round(7))
            for date, move in zip(dates, moves, strict=True)
        ],
        ignore_index=True,
    )
