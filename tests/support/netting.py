"""Small netting sets on the bundled market."""

from dataclasses import replace

import pandas as pd

import ratesxva as rx
from tests.support.markets import EXAMPLE

MODEL = {"volatility": 0.008, "mean_reversion": 0.03}
ADJUSTMENTS = ["cva", "dva", "lva", "fva_collateral", "fva_collateral_pfe", "fca", "fba", "fva"]
NO_CSA = {"collateral_fraction": 0}
LAGGED = {"collateral_fraction": 1, "margin_period_days": 14, "collateral_spread": -0.001}
THRESHOLDS = LAGGED | {
    "collateral_fraction": 0.9,
    "counterparty_threshold": 4e5,
    "own_threshold": 2e5,
    "margin_period_days": 10,
}
MINIMUM_TRANSFER = THRESHOLDS | {"minimum_transfer": 1.5e5}
CSAS = {"no CSA": NO_CSA, "margin period": LAGGED, "thresholds": THRESHOLDS, "minimum transfer": MINIMUM_TRANSFER}
FUNDING = rx.FundingModel(volatility=0.006, mean_reversion=0.08, correlation=0.6)


def example_table(name):
    return pd.read_csv(EXAMPLE / f"{name}.csv")


def market_with(terms=NO_CSA, **tables):
    sets = pd.DataFrame([{"netting_set": name, "counterparty": "CORPORATE"} | terms for name in ("A", "B")])
    return rx.read_market(EXAMPLE, netting_sets=sets, **tables)


def swap(side="pay", end="5Y", notional=50e6, index="EURIBOR6M", netting_set="A", **terms):
    kind = rx.Ois if index == "ESTR" else rx.Swap
    return kind(index, side=side, notional=notional, end=end, netting_set=netting_set, **terms)


def mixed_book():
    """One of each kind of coupon: seasoned, stub, amortising, overnight with and without a lookback, and an FRA."""
    return [
        swap("receive", "2029-04-15", start="2021-04-15", fixed_rate=0.02),
        swap(
            "pay",
            "2030-11-15",
            80e6,
            "EURIBOR3M",
            start="2025-07-01",
            fixed_rate=0.023,
            spread=0.001,
            notionals={"2027-11-15": 30e6},
        ),
        swap("pay", "2028-03-19", 60e6, "ESTR", start="2024-03-19", fixed_rate=0.021),
        swap("receive", "3Y", 40e6, "ESTR", start="6M", fixed_rate=0.02, lookback=5, lockout=2, payment_lag=3),
        rx.Fra("EURIBOR6M", side="pay", notional=300e6, start="18M", end="6M", fixed_rate=0.02, netting_set="A"),
    ]


def leg_trades(rate=0.025):
    """By name, trades that no plain swap can stand for. `rate` is each one's quoted rate, or a tenth of it."""
    pay, receive = ({"side": side, "notional": 50e6, "end": "8Y"} for side in ("pay", "receive"))
    compounded = {"payment_frequency": "once", "compounding": "straight"}
    legs = {
        "one payment": [rx.FixedLeg(rate=rate, frequency="once", **pay), rx.FloatingLeg("ESTR", **receive)],
        "zero coupon": [
            rx.FixedLeg(rate=rate, **compounded, **pay),
            rx.FloatingLeg("EURIBOR6M", **compounded, **receive),
        ],
        "geared": [
            rx.FixedLeg(rate=rate, **receive, notionals={"2029-06-12": 20e6}),
            rx.FloatingLeg("EURIBOR3M", gearing=1.4, spread=-0.008, payment_frequency="1Y", compounding="flat", **pay),
        ],
        "stub": [
            rx.FixedLeg(rate=rate, **pay | {"end": "2031-10-28"}),
            rx.FloatingLeg("EURIBOR6M", stub="short_back", stub_rate="interpolated", **receive | {"end": "2031-10-28"}),
        ],
        "three legs": [
            rx.FixedLeg(rate=rate, **pay | {"notional": 100e6}),
            rx.FloatingLeg("EURIBOR3M", frequency="6M", reset_frequency="3M", exchanges="all", **receive),
            rx.FloatingLeg("ESTR", averaging="arithmetic", **receive | {"start": "1Y", "end": "4Y"}),
        ],
    }
    trades = {name: rx.Trade(own, trade_id=name, netting_set="A") for name, own in legs.items()}
    fee = [rx.Fee("2026-09-01", 3e5, side="pay")]
    return trades | {
        "break": swap(end="10Y", fixed_rate=rate, break_date="2029-02-15", fees=fee, trade_id="break"),
        "basis": rx.BasisSwap("EURIBOR6M", "ESTR", spread=rate / 10, trade_id="basis", netting_set="A", **receive),
    }


def option_trades():
    """By name, one of each kind of option."""
    terms = {"notional": 50e6, "fixed_rate": 0.028, "netting_set": "A"}
    right = terms | {"position": "buy", "expiry": "2Y", "end": "5Y"}
    trades = {
        "cap": rx.Cap("EURIBOR6M", position="buy", start="1Y", end="5Y", **terms),
        "overnight floor": rx.Floor("ESTR", position="sell", end="4Y", floating_frequency="6M", **terms),
        "floored swap": rx.Swap("EURIBOR3M", side="pay", end="5Y", floor=0.02, spread=0.001, **terms),
        "physical": rx.Swaption("EURIBOR6M", side="pay", exercise_fee=5e4, **right),
        "par yield": rx.Swaption("EURIBOR6M", side="receive", settlement="par_yield", **right),
        "straddle": rx.Swaption("ESTR", side="straddle", **right | {"position": "sell"}),
        "bermudan": rx.Swaption("EURIBOR6M", side="receive", exercise="bermudan", exercise_fee=5e4, **right),
        "one payment": rx.Swaption("EURIBOR6M", side="pay", fixed_frequency="once", **right),
        "cancellable": rx.CancellableSwap(
            "EURIBOR6M", side="receive", exercise="bermudan", floor=0.015, **right | {"position": "sell"}
        ),
    }
    return {name: replace(trade, trade_id=name) for name, trade in trades.items()}
