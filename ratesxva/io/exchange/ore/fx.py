"""ORE's FX forwards and swaps, and the terms that tie a swap's leg to an FX rate."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ratesxva.conventions.dates import Days
from ratesxva.conventions.indices import Index
from ratesxva.io.exchange.fx_terms import USUAL_FIXING_LAG, Payment, exchange_legs, fixing_terms, pair_of, settled_in
from ratesxva.io.exchange.ore import vocabulary
from ratesxva.io.exchange.ore.schedules import Adjustment, day_of, required_day
from ratesxva.io.exchange.xml_files import Node, Unsupported
from ratesxva.trades.terms import Trade


def is_cash_settled(data: Node) -> bool:
    if (text := data.text("Settlement", "Physical")) not in ("Physical", "P", "Cash", "C"):
        raise Unsupported(f"Settlement is {text!r}, not Physical or Cash")
    return text.startswith("C")


def read_forward(data: Node, indices: Mapping[str, Index], notes: list[str]) -> Trade:
    """ORE fixes a non-deliverable forward on its ValueDate, and pays it then or later."""
    bought, sold = _currency(data, "BoughtCurrency"), _currency(data, "SoldCurrency")
    pair, value_day, is_cash = pair_of(bought, sold, indices), required_day(data, "ValueDate"), is_cash_settled(data)
    has_index = _check_index(data, "SettlementData/FXIndex", bought, sold)
    day = _payment_day(data, value_day, pair if has_index or not is_cash else None)
    if day != value_day and not (data.text("SettlementData/Date") or data.text("SettlementData/Rules/PaymentLag")):
        notes.append("with no Date or PaymentLag in SettlementData, it is paid a spot lag after ValueDate, as in ORE.")
    legs = exchange_legs(
        Payment("receive", bought, _amount(data, "BoughtAmount"), day),
        Payment("pay", sold, _amount(data, "SoldAmount"), day),
        indices,
    )
    paid_in = data.text("SettlementData/Currency", sold).upper()  # ORE reads it only for cash
    if not is_cash:
        return Trade(legs)
    if day > value_day and not has_index:
        raise Unsupported("a forward that is settled in cash after its ValueDate needs an FXIndex")
    fixing = int(Adjustment(pair.calendar_name, "preceding").of(np.array(value_day)))
    return Trade(settled_in(paid_in, legs, fixing, day, pair))


def read_fx_swap(data: Node, indices: Mapping[str, Index]) -> Trade:
    if is_cash_settled(data):
        raise Unsupported("an FxSwap that is settled in cash names no currency or fixing. Book it as two FxForwards")
    bought, sold = _currency(data, "NearBoughtCurrency"), _currency(data, "NearSoldCurrency")
    near, far = required_day(data, "NearDate"), required_day(data, "FarDate")
    if far <= near:
        raise Unsupported("FarDate is not after NearDate")
    legs = []
    for name, day, received, paid in (("Near", near, bought, sold), ("Far", far, sold, bought)):
        legs += exchange_legs(
            Payment("receive", received, _amount(data, f"{name}BoughtAmount"), day),
            Payment("pay", paid, _amount(data, f"{name}SoldAmount"), day),
            indices,
        )
    return Trade(legs)


def reset_of(leg: Node) -> Node | None:
    reset = leg.child("Notionals/FXReset")
    return reset if reset and len(reset.element) else None


def reset_terms(reset: Node, currency: str, indices: Mapping[str, Index]) -> dict[str, Any]:
    """Fields of a leg whose notional is an amount of another currency."""
    foreign = _currency(reset, "ForeignCurrency")
    pair = pair_of(foreign, currency, indices)
    if not _check_index(reset, "FXIndex", foreign, currency):
        raise Unsupported("FXReset has no FXIndex")
    lag = vocabulary.business_days(reset, "FixingDays") if reset.text("FixingDays") else pair.spot_lag
    return {
        "notional": _amount(reset, "ForeignAmount"),
        "notional_currency": foreign,
        "notional_reset": True,
        "fx_fixing_lag": None if lag == USUAL_FIXING_LAG else lag,
        "fx_fixing_calendar": vocabulary.calendar_name(reset, "FixingCalendar") or None,
    }


def indexed_currency(leg: Node, currency: str) -> str:
    """ORE settles a leg in its Currency by indexing it to an FX rate. Its amounts are then in that rate's other one."""
    if leg.flag("Indexings/FromAssetLeg", False):
        raise Unsupported("Indexings/FromAssetLeg is not supported")
    if (indexing := leg.child("Indexings/Indexing")) is None:
        return currency
    name = vocabulary.required_text(indexing, "Index")
    others = set(name.upper().split("-")[2:]) - {currency}
    if not name.startswith("FX-") or len(others) != 1 or not indexing.flag("IsInArrears", False):
        raise Unsupported(f"Indexings are supported only on an FX rate against {currency} that IsInArrears")
    if indexing.number("Quantity", 1.0) != 1:
        raise Unsupported("an Indexing with a Quantity is not supported. State it in the Notional")
    _check_index(indexing, "Index", currency, other := others.pop())
    return other


def settlement_terms(indexing: Node, pair: Index, ends: Days, payments: Days) -> dict[str, Any]:
    """When an indexed leg fixes. ORE counts from the `ends` of its periods, and a leg from their `payments`."""
    counted = Adjustment(
        vocabulary.calendar_name(indexing, "FixingCalendar"),
        vocabulary.business_day(indexing, "FixingConvention", "unadjusted"),
    )
    fixings = counted.after(ends, -vocabulary.business_days(indexing, "FixingDays"))
    name = counted.calendar_name or pair.calendar_name
    return fixing_terms(Adjustment(name, "preceding").of(fixings), payments, name, "Indexing")


def _payment_day(data: Node, value_day: int, pair: Index | None) -> int:
    """Stated, or by a rule. With `pair`, what the rule leaves out is that of its spot date."""
    day = day_of(data, "SettlementData/Date")
    if day is not None:
        data.ignore("SettlementData/Rules")  # ORE lets the date override them
        if day < value_day:
            raise Unsupported("the Date of SettlementData is before the ValueDate")
        return day
    rules = "SettlementData/Rules/Payment"
    usual = (pair.spot_lag, pair.calendar_name, "following") if pair else (0, vocabulary.EVERY_DAY, "unadjusted")
    lag = vocabulary.business_days(data, f"{rules}Lag") if data.text(f"{rules}Lag") else usual[0]
    adjustment = Adjustment(
        vocabulary.calendar_name(data, f"{rules}Calendar", usual[1]),
        vocabulary.business_day(data, f"{rules}Convention", usual[2]),
    )
    return int(adjustment.after(np.array([value_day]), lag)[0])


def _check_index(node: Node, path: str, currency: str, other: str) -> bool:
    """Whether it names one, such as FX-ECB-EUR-USD. A case has one fixing a day for a pair, whatever its source."""
    if (name := node.text(path)) is None:
        return False
    parts = name.upper().split("-")
    if len(parts) != 4 or parts[0] != "FX" or set(parts[2:]) != {currency, other}:
        raise Unsupported(f"the FXIndex {name!r} is not a rate between {currency} and {other}")
    return True


def _currency(node: Node, tag: str) -> str:
    return vocabulary.required_text(node, tag).upper()


def _amount(node: Node, tag: str) -> float:
    if (amount := node.number(tag)) is None or amount <= 0:
        raise Unsupported(f"{node.tag} needs a {tag} above zero")
    return amount
