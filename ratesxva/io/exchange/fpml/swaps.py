"""A swap: its streams, its fees, and any right to cancel it or early termination."""

import datetime as dt
from dataclasses import replace

from ratesxva.conventions.dates import to_date
from ratesxva.io.exchange.fpml.context import Context, currency_at, stated
from ratesxva.io.exchange.fpml.dates import day_at, read_date
from ratesxva.io.exchange.fpml.exercises import position_of, read_exercises
from ratesxva.io.exchange.fpml.streams import Stream, fee, read_stream
from ratesxva.io.exchange.option_terms import check_underlying
from ratesxva.io.exchange.xml_files import Node, Unsupported
from ratesxva.trades.terms import Fee, Trade

# Who may end the trade, when and how. None of it changes the value of a trade that is settled at its value.
_PROCEDURE = (
    *("singlePartyOption", "americanExercise", "bermudaExercise", "europeanExercise", "exerciseNotice"),
    *("followUpConfirmation", "calculationAgent", "cashSettlement", "optionalEarlyTerminationAdjustedDates"),
)


def read_swap(swap: Node, context: Context) -> Trade:
    trade, streams = read_underlying(swap, context)
    if (provision := swap.child("cancelableProvision")) is None:
        return trade
    provision.ignore("exerciseNotice", "followUpConfirmation", "cancelableProvisionAdjustedDates")
    position = position_of(provision, context)
    exercises = read_exercises(provision, position, streams, context)
    check_underlying(trade.legs, trade.fees or (), exercises, is_cancellable=True)
    fees = [*(trade.fees or ()), *read_fees(provision.children("initialFee"), context)]
    return replace(trade, option="cancellable", position=position, exercises=exercises, fees=fees or None)


def read_underlying(swap: Node, context: Context) -> tuple[Trade, list[Stream]]:
    """The swap with no right to cancel it, and its streams."""
    if swap.child("extendibleProvision"):
        raise Unsupported("a right to extend the swap (extendibleProvision) is not supported")
    streams = [read_stream(stream, context) for stream in swap.children("swapStream")]
    if not (legs := [leg for stream in streams for leg in stream.legs]):
        raise Unsupported("it has no swapStream with a fixed or floating rate")
    fees = [
        *(fee for stream in streams for fee in stream.fees),
        *read_fees(swap.children("additionalPayment"), context),
    ]
    return Trade(legs, fees=fees or None, break_date=break_date(swap, context)), streams


def read_fees(payments: list[Node], context: Context) -> list[Fee]:
    fees = []
    for payment in payments:
        payment.ignore("paymentType", "settlementInformation", "discountFactor", "presentValueAmount")
        payment.ignore("premiumType", "pricePerOption", "percentageOfNotional")  # how a premium's amount was agreed
        side, money = context.side(payment), payment.required("paymentAmount")
        amount, currency = stated(money.number("amount"), "paymentAmount/amount"), currency_at(money)
        day = day_at(payment, "adjustedPaymentDate")
        if (date := payment.child("paymentDate")) or day is None:
            day = read_date(stated(date, f"{payment.tag}/paymentDate"), context).adjusted
        fees += [fee(day, amount, side, currency)] if amount else []
    return fees


def break_date(product: Node, context: Context) -> dt.date | None:
    if (provision := product.child("earlyTerminationProvision")) is None:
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
            "an optionalEarlyTermination with no cashSettlement is not supported. State a right to cancel as a "
            "cancelableProvision"
        )
    if any(element.tag.startswith("exerciseFee") for element in termination.element.iter()):
        raise Unsupported("an optionalEarlyTermination with an exercise fee is not supported")
    termination.ignore(*_PROCEDURE)
