"""The caps and floors of a floating stream. FpML strikes them on the rate before its spread."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.io.exchange.fpml.context import chosen
from ratesxva.io.exchange.fpml.periods import Periods
from ratesxva.io.exchange.fpml.steps import Stepped, read_steps
from ratesxva.io.exchange.option_terms import index_bounds, opposite
from ratesxva.io.exchange.xml_files import Node, Unsupported
from ratesxva.trades.terms import FloatingLeg

_IS_RECEIVER = {"Receiver": True, "Payer": False}
# What is floored at zero, if anything.
_NEGATIVE_RATES = {
    "NegativeInterestRateMethod": "",
    "ZeroInterestRateMethod": "amount",
    "ZeroInterestRateExcludingSpreadMethod": "rate",
}


@dataclass(frozen=True)
class _Strikes:
    kind: str  # cap or floor
    values: Floats
    is_bought_by_receiver: bool | None


def option_legs(leg: FloatingLeg, rate: Node, periods: Periods) -> list[FloatingLeg]:
    """A capFloorStream, whose terms but for its strikes are `leg`."""
    if not (schedules := _schedules(leg, rate, periods)):
        raise Unsupported("a capFloorStream needs a capRateSchedule or a floorRateSchedule")
    if leg.spread is not None or leg.exchanges or _floored_at_zero(rate):
        raise Unsupported("a capFloorStream with a spread, a principal exchange or a zero rate method is not supported")
    if len(schedules) > 1 and any(own.is_bought_by_receiver is None for own in schedules):
        raise Unsupported("each of several schedules of strikes needs a buyer")
    return [
        replace(
            leg,
            side=opposite(leg.side) if own.is_bought_by_receiver is False else leg.side,
            options_only=True,
            **_terms(own.kind, own.values, periods),
        )
        for own in schedules
    ]


def bound_terms(leg: FloatingLeg, rate: Node, periods: Periods) -> dict[str, Any]:
    """The fields of a swap's leg that bound its index."""
    bounds: dict[str, Floats] = {}
    for own in _schedules(leg, rate, periods):
        if own.kind in bounds:
            raise Unsupported(f"a swapStream with several of {own.kind}RateSchedule is not supported")
        if own.is_bought_by_receiver == (own.kind == "cap"):
            buyer = "receiver" if own.is_bought_by_receiver else "payer"
            raise Unsupported(f"a {own.kind} that is bought by its swapStream's {buyer} does not bound its rate")
        bounds[own.kind] = own.values
    if floored := _floored_at_zero(rate):
        spreads = read_steps(rate.child("spreadSchedule") if floored == "amount" else None, periods).values
        gearings = _multipliers(rate, periods)
        kind, tighter = ("floor", np.maximum) if gearings[0] > 0 else ("cap", np.minimum)
        at_zero = index_bounds(np.zeros(periods.count), spreads, gearings)
        bounds[kind] = tighter(bounds.get(kind, at_zero), at_zero)
    if len(bounds) == 2 and (bounds["cap"] < bounds["floor"]).any():
        raise Unsupported("a cap is below its floor")
    if bounds:
        _check_one_rate_a_payment(leg)
    return {name: value for kind, own in bounds.items() for name, value in _terms(kind, own, periods).items()}


def _schedules(leg: FloatingLeg, rate: Node, periods: Periods) -> list[_Strikes]:
    schedules = [
        _Strikes(kind, read_steps(node, periods).values, _is_bought_by_receiver(node))
        for kind in ("cap", "floor")
        for node in rate.children(f"{kind}RateSchedule")
    ]
    for own in schedules:
        _check_one_rate_a_payment(leg)
        gearings = _multipliers(rate, periods)
        if ((gearings != 1) & ((own.values != 0) | (gearings <= 0))).any():
            raise Unsupported(
                f"FpML does not say whether a {own.kind}RateSchedule applies before or after a multiplier"
            )
    return schedules


def _is_bought_by_receiver(schedule: Node) -> bool | None:
    says = {
        chosen(schedule, role, _IS_RECEIVER) == (role == "buyer") for role in ("buyer", "seller") if schedule.text(role)
    }
    if len(says) > 1:
        raise Unsupported(f"the buyer of a {schedule.tag} is also its seller")
    return next(iter(says), None)


def _check_one_rate_a_payment(leg: FloatingLeg) -> None:
    if leg.reset_frequency or leg.compounding:
        raise Unsupported("a cap or floor on averaged resets, or on periods that are paid together, is not supported")


def _floored_at_zero(rate: Node) -> str:
    return chosen(rate, "negativeInterestRateTreatment", _NEGATIVE_RATES, "NegativeInterestRateMethod")


def _multipliers(rate: Node, periods: Periods) -> Floats:
    return read_steps(rate.child("floatingRateMultiplierSchedule"), periods, default=1.0).values


def _terms(kind: str, values: Floats, periods: Periods) -> dict[str, Any]:
    bounds = Stepped(periods, values)
    return {kind: bounds.initial, f"{kind}s": bounds.steps}
