"""FpML trades in two currencies."""

import datetime as dt

import pytest

import ratesxva as rx
from tests.support.fpml_files import (
    EXCHANGES,
    between,
    cap_floor,
    document,
    exchange,
    fixed,
    floating,
    found_in,
    imported,
    index,
    length,
    non_deliverable,
    overnight,
    payment,
    premium,
    quoted_pair,
    resetting_swap,
    settled,
    stepped,
    stream,
    strikes,
    swap,
    swaption,
    tag,
)

NAMES = {"trade_id": "T1", "netting_set": "CLIENT-LEI"}
FORWARD = {"side": "sell", "notional": 10e6, "end": dt.date(2026, 6, 12), "fixed_rate": 1.15, **NAMES}
LAGGED = tag("paymentDaysOffset", length("1D", "Business"))


def written(folder, product):
    (path := folder / "trade.xml").write_text(document(product))
    result = rx.import_trades(path, party="bank")
    assert result.errors.reason.tolist() == []
    return result.trades[0]


@pytest.mark.parametrize(
    ("terms", "columns"),
    [
        ("", {}),
        (non_deliverable(), {"settlement_currency": "USD"}),
        (non_deliverable("2026-06-05", "EUR"), {"settlement_currency": "EUR", "fx_fixing_lag": 5}),
        # Memorial Day, with 14 weekdays to go.
        (
            non_deliverable("2026-05-25"),
            {"settlement_currency": "USD", "fx_fixing_lag": 14, "fx_fixing_calendar": "WEEKENDS"},
        ),
    ],
)
def test_a_forward_is_one_row_in_its_pairs_order(tmp_path, terms, columns):
    assert written(tmp_path, exchange("fxSingleLeg", terms)) == rx.FxForward("EURUSD", **FORWARD, **columns)


def test_an_fx_swap_is_one_row(tmp_path):
    near = exchange("nearLeg", bought=("USD", 1e6), sold=("JPY", 145e6), date="2025-09-12")
    far = exchange("farLeg", bought=("JPY", 141.5e6), sold=("USD", 1e6))
    dates = {"start": dt.date(2025, 9, 12), "end": dt.date(2026, 6, 12)}
    expected = rx.FxSwap("USDJPY", side="buy", notional=1e6, near_rate=145.0, far_rate=141.5, **dates, **NAMES)
    assert written(tmp_path, tag("fxSwap", near, far)) == expected


def test_an_uneven_fx_swap_keeps_its_legs(tmp_path):
    far = exchange("farLeg", bought=("EUR", 8e6), sold=("USD", 9.6e6))
    legs = written(tmp_path, tag("fxSwap", exchange("nearLeg", date="2025-09-12"), far)).legs
    assert [(leg.side, leg.currency) for leg in legs] == [
        ("pay", "EUR"),
        ("receive", "USD"),
        ("receive", "EUR"),
        ("pay", "USD"),
    ]
    assert [leg.notional * leg.rate for leg in legs] == pytest.approx([10e6, 11.5e6, 8e6, 9.6e6], rel=1e-14)


@pytest.mark.parametrize(
    ("basis", "rate", "notes"),
    [("Currency2PerCurrency1", 1.15, 0), ("Currency1PerCurrency2", 0.86957, 0), ("Currency2PerCurrency1", 1.16, 1)],
)
def test_a_rate_that_contradicts_the_amounts_is_noted(basis, rate, notes):
    (found,) = found_in(document(exchange("fxSingleLeg", tag("exchangeRate", quoted_pair(basis=basis), rate=rate))))
    assert (found.trade.legs[1].rate, len(found.notes)) == (1.15, notes)


def test_each_stream_has_its_own_currency_and_index():
    dollars = floating(option=index("USD-LIBOR-BBA", "6M"), currency="USD", more=EXCHANGES)
    trade = imported(swap(floating("bank", more=EXCHANGES), dollars, payment("client", 500, "2025-03-14", "GBP")))
    assert [(leg.currency, leg.index) for leg in trade.legs] == [("EUR", "EURIBOR6M"), ("USD", "USDLIBOR6M")]
    assert {leg.exchanges for leg in trade.legs} == {"initial+intermediate+final"}
    assert trade.fees == [rx.Fee(dt.date(2025, 3, 14), 500, side="receive", currency="GBP")]


@pytest.mark.parametrize("first", [None, 11e6])
def test_a_resetting_notional(first):
    leg = imported(resetting_swap(first)).legs[1]
    assert (leg.currency, leg.notional, leg.notional_currency, leg.notional_reset) == ("USD", 10e6, "EUR", True)
    assert (leg.first_notional, leg.fx_fixing_lag) == (first, 3)
    assert "TARGET" in leg.fx_fixing_calendar


@pytest.mark.parametrize(("anchor", "lag"), [("PaymentDates", 3), ("CalculationPeriodDates", 4)])
def test_a_settlement_fixing_counts_back_from_the_payment(anchor, lag):
    (leg,) = imported(swap(fixed(payments=LAGGED, more=settled(-3, anchor)))).legs
    assert (leg.settlement_currency, leg.fx_fixing_lag, leg.fx_fixing_calendar) == ("USD", lag, "TARGET")


def test_one_row_is_written_only_if_it_settles_both_legs_alike(tmp_path):
    row = written(tmp_path, swap(fixed(more=settled()), floating(more=settled())))
    assert (row.type, row.settlement_currency, row.fx_fixing_calendar) == ("swap", "USD", "TARGET")
    for other in ("", settled(-1), settled(centres="GBLO")):
        assert written(tmp_path, swap(fixed(more=settled()), floating(more=other))).type == "legs"


def test_a_premium_in_another_currency_stays_a_fee(tmp_path):
    cap = written(tmp_path, cap_floor(strikes("cap", 0.03), fees=premium(currency="USD")))
    assert (cap.premium, [fee.currency for fee in cap.fees]) == (None, ["USD"])


def test_an_initial_rate_replaces_a_first_overnight_period():
    terms = tag("initialRate", 0.02) + tag("spreadSchedule", stepped(0.001))
    (leg,) = imported(swap(overnight(rate=terms))).legs
    second = dt.date(2026, 3, 12)
    assert (leg.gearing, leg.gearings) == (0, {second: 1})
    assert (leg.spread, leg.spreads) == (pytest.approx(0.021), {second: 0.001})


def test_a_huge_initial_rate_is_taken_as_written_with_a_note():
    (found,) = found_in(document(swap(floating(rate=tag("initialRate", 1.2)))))
    assert found.trade.legs[0].first_fixing == "120%"
    assert "Check it" in found.notes[0]


@pytest.mark.parametrize(
    ("product", "reason"),
    [
        (exchange(sold=("USD", 1e6)), "USD for USD"),
        (exchange(sold=("XXX", 1e6)), "XXX has no index"),
        (exchange(sold=("EUR", 0)), "above zero"),
        (exchange().replace(between("bank"), between("client")), "pays both"),
        (exchange("fxSingleLeg", tag("currency1ValueDate", "2026-06-15")), "two value dates"),
        (exchange("fxSingleLeg", non_deliverable(currency="GBP")), "third currency"),
        (exchange("fxSingleLeg", non_deliverable("2026-06-15")), "after it is paid"),
        (exchange("fxSingleLeg", non_deliverable("2026-06-06")), "not a weekday"),
        (tag("fxSwap", exchange("nearLeg"), exchange("farLeg")), "not after the nearLeg"),
        (resetting_swap(fixed_from="paid"), "periods' starts"),
        (resetting_swap(exchanged_after=2), "not exchanged on its periods' dates"),
        (resetting_swap(payments=LAGGED), "not exchanged on its periods' dates"),
        (swap(fixed(more=settled(2))), "zero or a negative"),
        (swap(fixed(more=settled(reference="GBP"))), "referenceCurrency is GBP"),
        (swap(fixed(payments=LAGGED, more=settled(anchor="CalculationPeriodDates") + EXCHANGES)), "at one lag"),
        (
            swap(stream("bank", "", amount=tag("knownAmountSchedule", stepped(9), currency="EUR"), more=settled())),
            "settled in another currency",
        ),
        (swaption(underlying=swap(fixed(currency="USD"), floating())), "more than one currency"),
        (swaption(underlying=swap(fixed(more=settled()), floating())), "more than one currency"),
        (swap(overnight(rate=tag("initialRate", 0.02) + strikes("floor", 0))), "that is bounded"),
    ],
)
def test_what_cannot_be_held_is_left_out(product, reason):
    (found,) = found_in(document(product))
    assert found.trade is None
    assert reason in found.reason
