"""Caps, floors and swaptions."""

from collections.abc import Sequence
from dataclasses import replace

from ratesxva.errors import listed
from ratesxva.io.exchange.fpml.context import PRODUCT_LABELS, Context, chosen
from ratesxva.io.exchange.fpml.date_series import read_dates
from ratesxva.io.exchange.fpml.exercises import exercise_terms, position_of, read_exercises
from ratesxva.io.exchange.fpml.streams import read_stream
from ratesxva.io.exchange.fpml.swaps import break_date, read_fees, read_underlying
from ratesxva.io.exchange.option_terms import CLEARED_NOTE, check_underlying, day_of_term, turned
from ratesxva.io.exchange.xml_files import Node, Unsupported
from ratesxva.trades.terms import AnyTrade, Exercise, FixedLeg, FloatingLeg, Settlement, Trade

_CASH_METHODS: dict[str, Settlement] = {
    "cashPriceMethod": "cash",
    "cashPriceAlternateMethod": "cash",
    "collateralizedCashPriceMethod": "cash",
    "zeroCouponYieldAdjustedMethod": "cash",
    "parYieldCurveUnadjustedMethod": "par_yield",
}
_OPTION_TYPES = {"": "", "Payer": "pay", "Receiver": "receive", "Straddle": "straddle"}


def read_cap_floor(cap_floor: Node, context: Context) -> Trade:
    legs = read_stream(cap_floor.required("capFloorStream"), context).legs
    if not any(isinstance(leg, FloatingLeg) for leg in legs):
        raise Unsupported("its capFloorStream has no floating rate")
    fees = read_fees([*cap_floor.children("premium"), *cap_floor.children("additionalPayment")], context)
    return Trade(legs, fees=fees or None, break_date=break_date(cap_floor, context))


def read_swaption(swaption: Node, context: Context) -> Trade:
    swaption.ignore("exerciseProcedure", "calculationAgent", "swaptionAdjustedDates")
    position, swap = position_of(swaption, context), swaption.required("swap")
    swap.ignore(*PRODUCT_LABELS)
    if swap.child("cancelableProvision"):
        raise Unsupported("a swaption on a swap that may be cancelled is not supported")
    underlying, streams = read_underlying(swap, context)
    exercises = read_exercises(swaption, position, streams, context)
    check_underlying(underlying.legs, underlying.fees or (), exercises, is_cancellable=False)
    legs = [leg if position == "buy" else turned(leg) for leg in underlying.legs]  # as the holder has them
    fixed_side = next((leg.side for leg in legs if isinstance(leg, FixedLeg)), None)
    kind = chosen(swaption, "optionType", _OPTION_TYPES, "")
    is_straddle = swaption.flag("swaptionStraddle", kind == "straddle")
    if kind and kind != ("straddle" if is_straddle else fixed_side):
        raise Unsupported("optionType disagrees with swaptionStraddle, or with the side that the buyer would take")
    return replace(
        underlying,
        # A straddle is the same either way round, and its row has it as a payer.
        legs=[*map(turned, legs)] if is_straddle and fixed_side == "receive" else legs,
        option="straddle" if is_straddle else "swaption",
        position=position,
        settlement=_settlement(swaption, exercises, context),
        exercises=exercises,
        fees=read_fees(swaption.children("premium"), context) or None,
    )


def holdable_parts(trade: AnyTrade, context: Context) -> dict[str, AnyTrade]:
    """By the ending of their ids. A straddle with a fee is a payer and a receiver, since at most one is exercised."""
    if not isinstance(trade, Trade) or trade.option != "straddle":
        return {"": trade}
    exercises = trade.exercises or ()
    if len(exercises) > 1 or (exercises[0].fee or 0) <= 0 or not any(isinstance(leg, FixedLeg) for leg in trade.legs):
        return {"": trade}
    context.notes.append(
        "a straddle with an exercise fee is held as a payer and a receiver. The payer has any premium."
    )
    payer = replace(trade, option="swaption")
    return {"-payer": payer, "-receiver": replace(payer, legs=[*map(turned, trade.legs)], fees=None)}


def after_exercise(swaption: AnyTrade, context: Context) -> Trade:
    """The swap that an exercise makes is confirmed as a trade of its own, so the swaption must not pay it again."""
    if not isinstance(swaption, Trade) or swaption.settlement or len(swaption.exercises or ()) > 1:
        raise Unsupported("it was terminated by exercise, and does not say when or for what amount")
    context.notes.append(
        "it was terminated by exercise, and its swap has a confirmation of its own: import that too. So that the swap "
        "is not counted twice, the swaption has exercised = no, and after its expiry it pays only any premium."
    )
    if any(own.fee for own in swaption.exercises or ()):
        raise Unsupported("it was terminated by exercise, so book its exercise fee with the swap that it became")
    return replace(swaption, exercised=False)


def _settlement(swaption: Node, exercises: Sequence[Exercise], context: Context) -> Settlement | None:
    if (cash := swaption.child("cashSettlement")) is None:
        if physical := swaption.child("physicalSettlement"):
            physical.ignore("predeterminedClearingOrganizationPartyReference")
            context.notes += [CLEARED_NOTE] * physical.flag("clearedPhysicalSettlement", False)
        return None
    cash.ignore("cashSettlementValuationTime")
    _check_cash_dates(
        cash, exercises, [date.adjusted for date in read_dates(exercise_terms(swaption), context)], context
    )
    if (method := next(filter(None, map(cash.child, _CASH_METHODS)), None)) is None:
        raise Unsupported(f"cashSettlement is supported only by {listed(_CASH_METHODS, most=5, last='or')}")
    method.ignore("settlementRateSource", "cashSettlementReferenceBanks", "mutuallyAgreedClearinghouse")
    chosen(method, "quotationRateType", {"Mid": True}, "Mid")
    if method.child("cashSettlementCurrency"):
        context.check_currency(method, "cashSettlementCurrency")
    if rate := method.text("agreedDiscountRate"):
        context.notes.append(
            f"its cash amount is agreed to be discounted at {rate}. The case's discount curve is used."
        )
    return _CASH_METHODS[method.tag]


def _check_cash_dates(cash: Node, exercises: Sequence[Exercise], days: list[int], context: Context) -> None:
    """The tables value the swap on the day of the exercise, and pay at its start. `days` has every stated exercise."""
    decisions = [day_of_term(own.date) for own in exercises]
    starts = [day_of_term(own.start or own.date) for own in exercises]
    for tag, wanted, words in (
        ("cashSettlementValuationDate", decisions, "the exercise date"),
        ("cashSettlementPaymentDate", starts, "the swap's start"),
    ):
        if node := cash.child(tag):
            given = [date.adjusted for date in read_dates(node, context)]
            if len(given) != len(days) or given[: len(wanted)] != wanted:
                raise Unsupported(f"a {tag} that is not {words} is not supported")
