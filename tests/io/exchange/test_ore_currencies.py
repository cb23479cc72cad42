"""ORE trades in two currencies."""

import datetime as dt
from dataclasses import replace

import pandas as pd
import pytest

import ratesxva as rx
from ratesxva.conventions.standard_indices import STANDARD_INDICES
from ratesxva.io.exchange.laid_out import fingerprints
from ratesxva.io.folder import bundled
from tests.support.ore_files import (
    element,
    exchanged,
    fixed,
    floating,
    fx_forward,
    fx_reset,
    fx_swap,
    indexing,
    option,
    portfolio,
    rules,
    swap,
    trade,
    values,
)

NAMES = {"trade_id": "A", "netting_set": "CSA_A"}
START, END = dt.date(2025, 6, 12), dt.date(2026, 6, 12)
QUARTERS = rules("3M", end=END, Calendar="TARGET,US", Rule="Backward")
INDEX = element("FXIndex", "FX-ECB-EUR-USD")


def imported(folder, text):
    result = rx.import_trades(portfolio(folder, text))
    assert result.errors.reason.tolist() == []
    return result.trades[0]


def flows(trades):
    sets = pd.DataFrame([{"netting_set": "CSA_A", "counterparty": "CORPORATE", "collateral_fraction": 0}])
    return rx.price(trades, rx.read_market(bundled("currencies"), netting_sets=sets), cashflows=True).cashflows


def basis_legs(dollars, **terms):
    shared = {"PaymentLag": 2, "PaymentCalendar": "TARGET,US"}
    return (
        floating(QUARTERS, "EUR-ESTER", {"Spreads": values("Spread", -0.001)}, Notionals=exchanged(1e6), **shared),
        floating(QUARTERS, "USD-SOFR", Currency="USD", Payer="true", Notionals=dollars, **shared | terms),
    )


@pytest.mark.parametrize(
    ("settlement", "terms", "paid", "columns"),
    [
        (None, element("Date", "2026-06-12"), 12, {}),
        (None, None, 16, {}),
        ("Physical", element("Rules", PaymentLag="5D", PaymentCalendar="US"), 22, {}),  # after Juneteenth
        ("Cash", None, 12, {"settlement_currency": "EUR", "fx_fixing_lag": 0}),
        ("Cash", INDEX + element("Currency", "USD"), 16, {"settlement_currency": "USD"}),
        ("Cash", INDEX + element("Date", "2026-06-23"), 23, {"settlement_currency": "EUR", "fx_fixing_lag": 6}),
    ],
)
def test_a_forward_is_fixed_and_paid_when_ore_does(tmp_path, settlement, terms, paid, columns):
    expected = rx.FxForward("EURUSD", side="sell", notional=10e6, fixed_rate=1.15, end=END.replace(day=paid), **NAMES)
    forward = imported(tmp_path, fx_forward("A", Settlement=settlement, SettlementData=terms))
    assert forward == replace(expected, **columns)


def test_a_forward_on_a_holiday_keeps_its_date(tmp_path):
    forward = imported(tmp_path, fx_forward("A", SettlementData=element("Date", "2026-06-19")))
    rows = flows([forward])
    assert set(rows.payment_date.astype(str)) == {"2026-06-19"}
    assert dict(zip(rows.currency, rows.amount, strict=True)) == pytest.approx({"EUR": -10e6, "USD": 11.5e6})


def test_an_fx_swap_is_one_row(tmp_path):
    terms = {"start": dt.date(2025, 9, 12), "end": END, "near_rate": 1.14, "far_rate": 1.16}
    expected = rx.FxSwap("EURUSD", side="buy", notional=10e6, **terms, **NAMES)
    assert imported(tmp_path, fx_swap("A")) == expected


@pytest.mark.parametrize(
    ("dollars", "columns"),
    [
        (exchanged(1.1e6), {"other_notional": 1.1e6}),
        (exchanged(reset=fx_reset()), {"notional_reset": True}),
        (exchanged(1.1e6, reset=fx_reset()), {"other_notional": 1.1e6, "notional_reset": True}),
        (exchanged(reset=fx_reset(FixingDays=1)), {"notional_reset": True, "fx_fixing_lag": 1}),
    ],
)
@pytest.mark.parametrize("kind", ["Swap", "CrossCurrencySwap"])
def test_a_basis_swap_is_one_row(tmp_path, kind, dollars, columns):
    terms = {"side": "receive", "notional": 1e6, "start": START, "end": END, "spread": -0.001}
    row = imported(tmp_path, trade("A", kind, element(f"{kind}Data", *basis_legs(dollars))))
    assert row == rx.CrossCurrencySwap("ESTR", "SOFR", **terms, **columns, **NAMES)


def test_a_reset_from_another_amount_keeps_its_legs_and_is_always_lent_again(tmp_path):
    dollars = exchanged(reset=fx_reset(ForeignAmount=2e6), initial="false", final="false")
    leg = imported(tmp_path, swap("A", *basis_legs(dollars))).legs[1]
    assert (leg.notional, leg.notional_currency, leg.exchanges) == (2e6, "EUR", "intermediate")


@pytest.mark.parametrize(("payment_lag", "lag"), [(0, 3), (2, 5)])
def test_legs_indexed_to_an_fx_rate_are_settled_in_their_currency(tmp_path, payment_lag, lag):
    terms = {"Currency": "USD", "Indexings": indexing(FixingDays=3), "PaymentLag": payment_lag}
    row = imported(tmp_path, swap("A", fixed(**terms), floating(**terms)))
    assert (row.index, row.settlement_currency) == ("EURIBOR6M", "USD")
    assert (row.fx_fixing_lag, row.fx_fixing_calendar) == (lag, "TARGET")


def test_the_tables_read_back_to_the_same_flows(tmp_path):
    reset = swap("C", *basis_legs(exchanged(1.1e6, reset=fx_reset(ForeignAmount=2e6))))
    uneven = fx_swap("B", FarSoldAmount=9e6)
    result = rx.import_trades(portfolio(tmp_path, fx_forward("A", Settlement="Cash"), uneven, reset), tmp_path / "case")
    assert result.table.type.tolist() == ["fx_forward", "legs", "legs"]
    assert flows(tmp_path / "case/trades.csv").equals(flows(result.trades))


def test_the_fingerprint_tells_apart_every_term_of_a_second_currency():
    dated = {"notional": 1e6, "start": START, "end": END, "rate": 0.02, "frequency": "3M", "day_count": "ACT/360"}
    first = rx.FixedLeg(side="pay", currency="EUR", calendar="TARGET", **dated)
    reset = {"notional_currency": "EUR", "notional_reset": True}
    changes = [
        *({}, {"currency": "GBP"}, {"settlement_currency": "EUR"}, {"settlement_currency": "GBP"}),
        *({"notional_currency": "EUR"}, reset, reset | {"currency": "GBP"}, reset | {"notional_currency": "GBP"}),
        *(reset | {"first_notional": 1e6}, reset | {"fx_fixing_lag": 1}, reset | {"fx_fixing_calendar": "LONDON"}),
    ]
    trades = [rx.Trade([first, replace(first, **{"side": "receive", "currency": "USD"} | own)]) for own in changes]
    trades += [rx.Trade([first], fees=[rx.Fee(END, 5, side="pay", currency=own)]) for own in ("EUR", "USD", "GBP")]
    named = {key: replace(own, trade_id=f"T{key}") for key, own in enumerate(trades)}
    assert len(set(fingerprints(named, STANDARD_INDICES, {}).values())) == len(trades)


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (fx_forward("A", SoldAmount=-1), "SoldAmount above zero"),
        (fx_forward("A", Settlement="Net"), "not Physical or Cash"),
        (fx_forward("A", SettlementData=element("Date", "2026-06-11")), "before the ValueDate"),
        (fx_forward("A", Settlement="Cash", SettlementData=element("Date", "2026-06-16")), "needs an FXIndex"),
        (fx_forward("A", SettlementData=element("FXIndex", "FX-ECB-EUR-GBP")), "not a rate between"),
        (fx_swap("A", FarDate="2025-09-12"), "not after"),
        (fx_swap("A", Settlement="Cash"), "two FxForwards"),
        (swap("A", element("Settlement", "Cash"), *basis_legs(exchanged(1e6))), "which one is paid"),
        (swap("A", *basis_legs(exchanged(1e6, 2e6, reset=fx_reset()))), "one Notional"),
        (swap("A", *basis_legs(exchanged(reset=fx_reset(StartDate="2025-12-12")))), "FXReset/StartDate"),
        (swap("A", *basis_legs(exchanged(reset=fx_reset()), NotionalPaymentLag=2)), "not exchanged on its periods'"),
        (swap("A", fixed(Currency="USD", Indexings=indexing(IsInArrears="false"))), "IsInArrears"),
        (swap("A", fixed(Currency="USD", Indexings=indexing(Index="EQ-ACME"))), "only on an FX rate"),
        (swap("A", fixed(Currency="USD", Indexings=indexing(Quantity=2))), "Quantity"),
        (option("A", legs=(fixed(Currency="USD"), floating())), "more than one currency"),
    ],
)
def test_what_cannot_be_held_is_left_out(tmp_path, bad, reason):
    (given,) = rx.import_trades(portfolio(tmp_path, bad)).errors.reason
    assert reason in given
