"""An illustrative market in USD, EUR and JPY."""

import pandas as pd

TODAY = "2025-06-10"
_OIS_TENORS = ("1M", "6M", "1Y", "2Y", "5Y", "10Y")
_QUOTES = {
    ("SOFR", "ois"): dict(zip(_OIS_TENORS, (0.043, 0.042, 0.04, 0.037, 0.037, 0.039), strict=True)),
    ("ESTR", "ois"): dict(zip(_OIS_TENORS, (0.019, 0.018, 0.018, 0.018, 0.021, 0.024), strict=True)),
    ("TONA", "ois"): dict(zip(_OIS_TENORS, (0.005, 0.0055, 0.006, 0.007, 0.009, 0.012), strict=True)),
    ("EURUSD", "fx"): {"spot": 1.14},
    ("EURUSD", "fx_points"): {"ON": 0.75, "TN": 0.77, "1W": 5.4, "3M": 71.0, "1Y": 255.0},
    ("EURUSD", "xccy_basis"): {"2Y": -0.0004, "5Y": -0.0007, "10Y": -0.001},
    ("USDJPY", "fx"): {"spot": 145.0},
    ("USDJPY", "fx_points"): {"1W": -11.2, "3M": -148.0, "1Y": -520.0},
    ("USDJPY", "xccy_basis"): {"2Y": -0.003, "5Y": -0.004, "10Y": -0.0045},
}


def pair_quotes(date=TODAY):
    rows = [(date, *key, tenor, quote) for key, quotes in _QUOTES.items() for tenor, quote in quotes.items()]
    return pd.DataFrame(rows, columns=["date", "index", "instrument", "tenor", "quote"])


def fx_vols(**columns):
    rows = {"index": ["EURUSD", "EURUSD", "USDJPY"], "expiry": ["5Y", "1Y", "1Y"], "vol": [0.08, 0.07, 0.1]}
    return pd.DataFrame({"date": TODAY, "instrument": "fx_option", "tenor": "", "model": "lognormal"} | rows | columns)
