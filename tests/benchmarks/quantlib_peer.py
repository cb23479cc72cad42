"""QuantLib doing a command's job, as a process to time: `python -m tests.benchmarks.quantlib_peer JOB INPUT OUT`."""

import sys
from pathlib import Path

import pandas as pd

from tests.support.oracle import Oracle


def curves(file):
    return pd.concat(Oracle(rows).pillars().assign(date=date) for date, rows in pd.read_csv(file).groupby("date"))


def market_and_trades(case):
    quotes, fixings, trades = (pd.read_csv(case / f"{name}.csv") for name in ("quotes", "fixings", "trades"))
    return Oracle(quotes[quotes["index"].isin(["ESTR", "EURIBOR6M"])], fixings), trades


def price(case):
    oracle, trades = market_and_trades(case)
    return pd.DataFrame({"trade_id": trades.trade_id, "npv": oracle.values(trades)})


def strip(case):
    oracle, trades = market_and_trades(case)
    return oracle.strip(trades, pd.read_csv(case / "vols.csv").query("instrument == 'swaption'"))


if __name__ == "__main__":
    job, source, out = sys.argv[1:]
    {"curves": curves, "price": price, "strip": strip}[job](Path(source)).to_csv(out, index=False)
