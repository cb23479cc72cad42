"""A swap: its streams, its fees and any early termination."""

import datetime as dt

from ratesxva.conventions.dates import to_date
from ratesxva.io.exchange.fpml.context import Context, stated
from ratesxva.io.exchange.fpml.dates import day_at, read_date
from ratesxva.io.exchange.fpml.streams import fee, read_stream
from ratesxva.io.exchange.xml_files import Node, Unsupported
from ratesxva.trades.terms import Fee, FixedLeg, FloatingLeg, Trade

_OPTIONS = {"cancelableProvision": "cancel", "extendibleProvision": "extend"}
# Who may end the trade, when and how. None of it changes the value of a trade that is settled at its value.
_PROCEDURE = (
    *("singlePartyOption", "americanExercise", "bermudaExercise", "europeanExercise", "exerciseNotice"),
    *("followUpConfirmation", "calculationAgent", "cashSettlement", "optionalEarlyTerminationAdjustedDates"),
)


def read_swap(swap: Node, context: Context) -> Trade:
    for tag, right in _OPTIONS.items():
        if swap.child(tag):
            raise Unsupported(f"a right to {right} the swap ({tag}) is not supported")
    legs: list[FixedLeg | FloatingLeg] = []
    fees: list[Fee] = []
    for stream in swap.children("swapStream"):
        flows = read_stream(stream, context)
        if isinstance(flows, list):
            fees += flows
        else:
            legs.append(flows)
    if not legs:
        raise Unsupported("it has no swapStream with a fixed or floating rate")
    fees += read_fees(swap.children("additionalPayment"), context)
    return Trade(legs, fees=fees or None, break_date=_break_date(swap.child("earlyTerminationProvision"), context))


def read_fees(payments: list[Node], context: Context) -> list[Fee]:
    fees = []
    for payment in payments:
        payment.ignore("paymentType", "settlementInformation", "discountFactor", "presentValueAmount")
        side, money = context.side(payment), payment.required("paymentAmount")
        amount, currency = stated(money.number("amount"), "paymentAmount/amount"), context.currency_of(money)
        day = day_at(payment, "adjustedPaymentDate")
        if (date := payment.child("paymentDate")) or day is None:
            day = read_date(stated(date, f"{payment.tag}/paymentDate"), context).adjusted
        fees += [fee(day, amount, side, currency)] if amount else []
    return fees


def _break_date(provision: Node | None, context: Context) -> dt.date | None:
    if provision is None:
        return None
    if optional := provision.child("optionalEarlyTermination"):
        _check_settled_at_value(optional)
        provision.ignore("optionalEarlyTerminationParameters")
        context.notes.append(
            "its optional early termination is settled at market value, so it does not change the value. Exposure is "
            "kept to the end."
        )
    if (mandatory := provision.child("mandatoryEarlyTermination")) is None:
        return None
    mandatory.ignore("calculationAgent", "cashSettlement", "mandatoryEarlyTerminationAdjustedDates")
    provision.ignore("mandatoryEarlyTerminationDateTenor")
    return to_date(read_date(mandatory.required("mandatoryEarlyTerminationDate"), context).adjusted)


def _check_settled_at_value(termination: Node) -> None:
    if not termination.child("cashSettlement"):
        raise Unsupported(
            "an optionalEarlyTermination with no cashSettlement is a right to cancel, which is not supported"
        )
    if any(element.tag.startswith("exerciseFee") for element in termination.element.iter()):
        raise Unsupported("an optionalEarlyTermination with an exercise fee is not supported")
    termination.ignore(*_PROCEDURE)
