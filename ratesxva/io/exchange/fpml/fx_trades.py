"""FX forwards and swaps, delivered or not."""

import math

from ratesxva.conventions.dates import to_date
from ratesxva.io.exchange.fpml.context import Context, chosen, currency_at, stated
from ratesxva.io.exchange.fpml.dates import day_at, read_date
from ratesxva.io.exchange.fx_terms import Payment, exchange_legs, pair_of, settled_in
from ratesxva.io.exchange.option_terms import day_of_term
from ratesxva.io.exchange.xml_files import Node, Unsupported
from ratesxva.trades.terms import FixedLeg, Trade

_RATE_ROUNDING = 1e-4
_IS_PER_FIRST = {"Currency2PerCurrency1": True, "Currency1PerCurrency2": False}


def read_fx_single_leg(node: Node, context: Context) -> Trade:
    return Trade(_exchange(node, context))


def read_fx_swap(node: Node, context: Context) -> Trade:
    near, far = (_exchange(node.required(tag), context) for tag in ("nearLeg", "farLeg"))
    if day_of_term(far[0].end) <= day_of_term(near[0].end):
        raise Unsupported("the farLeg is not after the nearLeg")
    return Trade([*near, *far])


def _exchange(node: Node, context: Context) -> list[FixedLeg]:
    # How it was quoted, and what happens if no rate is published.
    node.ignore("tradeIdentifierReference", "dealtCurrency", "tenorName", "tenorPeriod", "disruption")
    one, other = (_payment(node, number, context) for number in (1, 2))
    legs = exchange_legs(one, other, context.catalogue.indices)
    if rate := node.child("exchangeRate"):
        _check_rate(rate, {one.currency: one.amount, other.currency: other.amount}, context)
    if (settlement := node.child("nonDeliverableSettlement") or node.child("nonDeliverableForward")) is None:
        return legs
    if one.day != other.day:
        raise Unsupported("a non-deliverable forward has two value dates")
    if (date := settlement.child("settlementDate")) and read_date(date, context).adjusted != one.day:
        raise Unsupported("a settlementDate that is not the valueDate is not supported")
    settlement.ignore("referenceCurrency", "notionalAmount")  # they repeat the exchanged amounts
    pair = pair_of(one.currency, other.currency, context.catalogue.indices)
    fixing = _fixing_day(settlement, {one.currency, other.currency}, context)
    return settled_in(currency_at(settlement, "settlementCurrency"), legs, fixing, one.day, pair)


def _payment(node: Node, number: int, context: Context) -> Payment:
    payment = node.required(f"exchangedCurrency{number}")
    payment.ignore("paymentType", "settlementInformation", "discountFactor", "presentValueAmount")
    days = {day_at(node, "valueDate"), day_at(node, f"currency{number}ValueDate")} - {None}
    if date := payment.child("paymentDate"):
        days.add(read_date(date, context).adjusted)
    if len(days) > 1:
        raise Unsupported(f"{payment.tag} has two value dates")
    money = payment.required("paymentAmount")
    return Payment(
        context.side(payment),
        currency_at(money),
        stated(money.number("amount"), "paymentAmount/amount"),
        stated(next(iter(days), None), f"{node.tag}/valueDate"),
    )


def _quoted_pair(node: Node, currencies: set[str]) -> tuple[str, str]:
    """The currency that is priced, and the one that it is priced in."""
    pair = node.required("quotedCurrencyPair")
    first, second = currency_at(pair, "currency1"), currency_at(pair, "currency2")
    if {first, second} != currencies:
        raise Unsupported(f"the quotedCurrencyPair of {node.tag} is not the two currencies that are exchanged")
    return (first, second) if chosen(pair, "quoteBasis", _IS_PER_FIRST) else (second, first)


def _check_rate(node: Node, amounts: dict[str, float], context: Context) -> None:
    node.ignore("spotRate", "forwardPoints", "pointValue", "crossRate")  # how the rate was arrived at
    priced, priced_in = _quoted_pair(node, set(amounts))
    rate, implied = stated(node.number("rate"), "exchangeRate/rate"), amounts[priced_in] / amounts[priced]
    if not math.isclose(rate, implied, rel_tol=_RATE_ROUNDING):
        context.notes.append(f"its exchangeRate is {rate:g}, and its amounts give {implied:g}. The amounts are used.")


def _fixing_day(settlement: Node, currencies: set[str], context: Context) -> int:
    days = set()
    for fixing in settlement.children("fixing"):
        fixing.ignore("fxSpotRateSource", "primaryRateSource", "secondaryRateSource", "fixingTime")
        _quoted_pair(fixing, currencies)
        days.add(read_date(fixing.required("fixingDate"), context).adjusted)
    for fixing in settlement.children("rateSourceFixing"):
        fixing.ignore("settlementRateSource")
        days.add(read_date(fixing.required("fixingDate"), context).adjusted)
    if len(days) > 1:
        raise Unsupported(f"it is fixed on several days, from {to_date(min(days))}, which is not supported")
    return stated(next(iter(days), None), f"the fixingDate of {settlement.tag}")
