"""QuantLib doing a command's job, as a process to time: `python -m tests.benchmarks.quantlib_peer JOB INPUT OUT`."""

import sys
from pathlib import Path

import pandas as pd

from tests.support.oracle import Oracle


def strip(case):
    quotes, fixings, trades, vols = (
        pd.read_csv(case / f"{name}.csv") for name in ("quotes", "fixings", "trades", "vols")
    )
    quotes = quotes[quotes["index"].isin(["ESTR", "EURIBOR6M"])]
    return Oracle(quotes, fixings).strip(trades, vols[vols.instrument == "swaption"])


if __name__ == "__main__":
    job, source, out = sys.argv[1:]
    {"strip": strip}[job](Path(source)).to_csv(out, index=False)
