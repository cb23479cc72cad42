"""Trades in several currencies: what they are read as, what is refused, and that they read back."""

import re
from dataclasses import replace

import pandas as pd
import pytest

import ratesxva as rx
from ratesxva.io.tables.trade_objects import tables_of

TODAY = "2025-06-10"
SPAN = {"notional": 1e6, "start": "2026-01-15", "end": "2027-01-15"}
EURO = rx.FloatingLeg("ESTR", side="receive", **SPAN)
DOLLAR = rx.FloatingLeg("SOFR", side="pay", **SPAN)
RESET = replace(DOLLAR, notional_currency="EUR", notional_reset=True)
PAYMENT = rx.FixedLeg(side="pay", notional=1e6, end="2026-01-15", currency="USD", one_payment=True)
FORWARD = rx.FxForward("EURUSD", side="buy", notional=1e6, end="6M", fixed_rate=1.15)
FX_SWAP = rx.FxSwap("USDJPY", side="sell", notional=1e6, end="3M", near_rate=144.8, far_rate=143.35)
XCCY = rx.CrossCurrencySwap("ESTR", "SOFR", side="receive", **SPAN)
SETTLED = rx.Ois("TONA", side="pay", **SPAN, settlement_currency="USD", fx_fixing_lag=1)
BOOK = [
    FORWARD,
    replace(FORWARD, index="usd/jpy", end="2026-03-03", fixed_rate=145.25, settlement_currency="USD", fx_fixing_lag=0),
    FX_SWAP,
    replace(FX_SWAP, start="2025-07-01", near_rate="par", far_rate="par"),
    replace(XCCY, spread="par", notionals={"2026-07-15": 5e5}),
    replace(XCCY, index="EUR", fixed_rate="2%", other_notional=1.1e6, notional_reset=True, payment_lag=0),
    SETTLED,
    rx.Swap("EURIBOR6M", side="pay", **SPAN, fees=[rx.Fee("2026-01-15", 500, side="pay", currency="GBP")]),
    rx.Trade([EURO, replace(RESET, first_notional=1.1e6, exchanges="all"), replace(PAYMENT, rate=145.0)]),
]


def periods(trade):
    return rx.schedule(trade, date=TODAY).table


def days(column):
    return column.astype(str).tolist()


def test_frames_and_files_read_back(tmp_path):
    frame = rx.read_trades(BOOK)
    assert frame["type"].tolist()[:6] == ["fx_forward"] * 2 + ["fx_swap"] * 2 + ["xccy"] * 2
    assert frame.fees[7][0].currency == "GBP"
    for name, table in tables_of(BOOK).items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    for same in (frame, tmp_path):
        pd.testing.assert_frame_equal(rx.read_trades(same), frame)
        pd.testing.assert_frame_equal(periods(same), periods(BOOK))


def test_a_unit_scales_rates_but_not_exchange_rates(tmp_path):
    (tmp_path / "trades.csv").write_text(
        "trade_id;type;index;other_index;side;notional;start;end;fixed_rate;other_spread (bp)\n"
        "F;FX Forward;EUR/USD;;Buy;1m;;15.01.2026;1,155;\nX;CCS;eur;SOFR;Pay;2m;spot;5Y;2,5;12\n"
    )
    frame = rx.read_trades(tmp_path, unit="percent")
    assert frame.fixed_rate.tolist() == [1.155, 0.025]
    assert frame.other_spread[1] == 0.0012


def test_a_file_of_payments_needs_no_start(tmp_path):
    (tmp_path / "trades.csv").write_text("trade_id,type\nA,legs\n")
    legs = "trade_id,side,notional,end,currency,one_payment,rate\nA,receive,1m,1Y,USD,yes,\nA,pay,1m,1Y,JPY,yes,140\n"
    (tmp_path / "legs.csv").write_text(legs)
    assert [leg.rate for leg in rx.read_trades(tmp_path).legs[0]] == [1, 140]
    (tmp_path / "legs.csv").write_text(legs.replace("yes,140", "no,1%"))
    with pytest.raises(rx.InputError, match=r"legs\.csv, row 3, column start: is empty"):
        rx.read_trades(tmp_path)


def test_a_payment_is_its_notional_unless_it_has_a_rate():
    assert PAYMENT.rate == 1
    assert replace(PAYMENT, rate="par").rate == rx.FixedLeg(side="pay", **SPAN).rate == "par"


def test_a_currency_with_no_index_needs_only_a_date_and_a_calendar():
    trade = rx.Trade([PAYMENT, replace(PAYMENT, side="receive", currency="XAF", rate=600, calendar="WEEKENDS")])
    leg = rx.read_trades(trade).legs[0][1]
    assert (leg.currency, leg.rate, leg.start, leg.end) == ("XAF", 600, *[pd.Timestamp("2026-01-15")] * 2)


def test_a_fixed_leg_follows_its_own_currency_on_both_calendars():
    # 1 May is a holiday for the euro alone.
    span = {"notional": 1e6, "start": "2025-11-03", "end": "2026-05-01"}
    trade = rx.Trade(
        [
            rx.FixedLeg(side="pay", currency="GBP", rate=0.04, **span),
            rx.FloatingLeg("EURIBOR3M", side="receive", **span),
        ]
    )
    alone = rx.Trade(trade.legs[:1])
    assert days(periods(alone).accrual_end) == ["2026-05-01"]
    # 4 May is a holiday in London.
    assert days(periods(trade).query("leg == '1'").accrual_end) == ["2026-05-05"]


def test_two_overnight_legs_are_quarterly_and_pay_two_days_late():
    rows = periods(XCCY)
    for leg in ("EUR", "USD"):
        own = rows[rows.leg == leg]
        assert days(own.accrual_end) == ["2026-04-15", "2026-07-15", "2026-10-15", "2027-01-15"]
        # 18 January 2027 is a holiday in New York.
        assert days(own.payment_date) == ["2026-04-17", "2026-07-17", "2026-10-19", "2027-01-20"]


def test_a_blotter_may_repeat_the_currency_as_the_settlement_currency():
    plain = rx.Swap("EURIBOR6M", side="pay", **SPAN, cap=0.03)
    pd.testing.assert_frame_equal(periods(replace(plain, settlement_currency="EUR")), periods(plain))


def legs(*given, **terms):
    return rx.Trade(given, **terms)


RIGHT = {"option": "cancellable", "position": "buy", "expiry": "2026-07-13"}


@pytest.mark.parametrize(
    ("trade", "message"),
    [
        (legs(EURO, DOLLAR, **RIGHT), "column option: legs that involve several currencies cannot"),
        (legs(replace(EURO, settlement_currency="USD"), **RIGHT), "column option: legs that involve several"),
        (legs(DOLLAR, PAYMENT, **RIGHT), "column option: a leg of one payment cannot"),
        (legs(EURO, replace(DOLLAR, cap=0.05)), "row 3, column cap: only a leg in the trade's own currency"),
        (legs(replace(RESET, floor=0.0)), "column floor: a leg with a notional_currency"),
        (legs(replace(RESET, compounding="flat")), "column compounding: a leg whose notional resets"),
        (legs(replace(RESET, payment_frequency="once")), "column payment_frequency: a leg whose notional resets"),
        (legs(replace(RESET, settlement_currency="GBP")), "column settlement_currency: a leg whose notional is struck"),
        (legs(replace(RESET, notional_currency="USD")), "column notional_currency: USD is the leg's own"),
        (legs(replace(DOLLAR, settlement_currency="USD")), "column settlement_currency: USD is the leg's own"),
        (legs(replace(DOLLAR, notional_reset=True)), "column notional_reset: needs a notional_currency"),
        (legs(replace(DOLLAR, first_notional=1e6)), "column first_notional: only a leg whose notional resets"),
        (legs(replace(DOLLAR, fx_fixing_lag=1)), "column fx_fixing_lag: nothing is converted"),
        (legs(replace(DOLLAR, settlement_currency="XAF")), "column fx_fixing_calendar: is needed"),
        (legs(EURO, DOLLAR, replace(PAYMENT, currency=None)), "row 4, column currency: is empty"),
        (legs(replace(PAYMENT, currency="XAF")), "column calendar: is needed"),
        (legs(replace(PAYMENT, currency="XAF", calendar="WEEKENDS", end="1Y")), "column end: must be a date"),
        (legs(replace(PAYMENT, rate=-1.1)), "column rate: must be above zero"),
        (legs(replace(PAYMENT, frequency="3M")), "column frequency: a leg of one payment has none"),
        (legs(replace(PAYMENT, notionals={"2026-01-02": 5})), "column leg: is one payment"),
        (replace(FORWARD, index="EURO"), "trades, row 2, column index: 'EURO' is not a pair"),
        (replace(FORWARD, index="USDXAF"), "column index: XAF has no index"),
        (replace(FORWARD, index="EUREUR"), "column index: a pair needs two currencies"),
        (replace(FORWARD, fixed_rate="2%"), "column fixed_rate: is a price"),
        (replace(FORWARD, notional="$1m"), "column notional: its currency contradicts EURUSD"),
        (replace(FORWARD, fx_fixing_lag=1), "trades, row 2, column fx_fixing_lag: nothing is converted"),
        (replace(FX_SWAP, far_rate=-12), "column far_rate: an exchange rate must be above zero"),
        (replace(FX_SWAP, start="2026-02-02", end="2026-01-15"), "column end: must be after the start"),
        (replace(FX_SWAP, start="1Y", end="2026-01-15"), "column start: must be a date or spot"),
        (replace(XCCY, index="EURUSD"), "column index: 'EURUSD' is a pair"),
        (replace(XCCY, other_index="EURIBOR3M"), "column other_index: must be in another currency"),
        (replace(XCCY, other_index="USD"), "column other_fixed_rate: is empty"),
        (replace(XCCY, fixed_rate=0.02), "column fixed_rate: is for the leg of index, which floats"),
        (replace(XCCY, fixed_frequency="6M"), "column fixed_frequency: the trade has no fixed leg"),
        (replace(XCCY, spread="par", other_spread="par"), "trades, row 2: only one leg of a trade may be at par"),
        (replace(XCCY, floating_frequency="1W", floating_day_count="ACT/ACT ICMA"), "column floating_day_count: ACT"),
        (replace(XCCY, other_notional=1.1e6, notionals={"2026-07-15": 5e5}), "its notionals are in several currencies"),
        (replace(SETTLED, floor=0.0), "column floor: a swap with a settlement_currency has none"),
    ],
)
def test_bad_terms_are_named(trade, message):
    with pytest.raises(rx.InputError, match=re.escape(message)):
        rx.read_trades(trade)


@pytest.mark.parametrize(
    ("trade", "cells", "message"),
    [
        (FORWARD, {"spread": 0.01}, "column spread: a trade of type fx_forward has none"),
        (FORWARD, {"currency": "USD"}, "column currency: contradicts EURUSD"),
        (SETTLED, {"near_rate": 1.1}, "column near_rate: only a trade of type fx_swap has one"),
        (SETTLED, {"type": "swaption", "position": "buy", "expiry": "6M"}, "settles in its own currency"),
    ],
)
def test_a_column_of_another_type_is_refused(trade, cells, message):
    with pytest.raises(rx.InputError, match=re.escape(message)):
        rx.read_trades(rx.read_trades(trade).assign(**cells))
