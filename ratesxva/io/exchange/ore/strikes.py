"""ORE's caps and floors, which are struck on the all-in rate, as bounds on the index."""

from dataclasses import replace
from typing import Any

from ratesxva.arrays import Floats
from ratesxva.io.exchange.option_terms import index_bounds, opposite
from ratesxva.io.exchange.ore import steps
from ratesxva.io.exchange.ore.schedules import Schedule
from ratesxva.io.exchange.xml_files import Node, Unsupported
from ratesxva.trades.terms import FloatingLeg

_PATHS = {"cap": "Caps/Cap", "floor": "Floors/Floor"}
_OTHER = {"cap": "floor", "floor": "cap"}


def bounded(leg: FloatingLeg, data: Node, cap_floor: Node | None, schedule: Schedule) -> list[FloatingLeg]:
    """The leg with its bounds, or a leg for each of its options if it pays no coupon.

    `data` is the FloatingLegData, and `cap_floor` the CapFloorData if the leg is a CapFloor's.
    """
    is_naked, is_daily = data.flag("NakedOption", False) or bool(cap_floor), data.flag("LocalCapFloor", False)
    if cap_floor and _strikes(data, schedule):
        raise Unsupported("a CapFloor takes its Caps and Floors in CapFloorData, not in its leg")
    strikes = _strikes(cap_floor or data, schedule)
    if not strikes:
        if is_naked:
            raise Unsupported(f"a {'CapFloor' if cap_floor else 'NakedOption'} needs Caps or Floors")
        return [leg]
    if is_daily:
        raise Unsupported("a cap or floor on each day's rate (LocalCapFloor) is not supported")
    if data.flag("HasSubPeriods", False):
        raise Unsupported("a cap or floor on a leg with sub-periods is not supported")
    spreads = steps.by_period(data, "Spreads/Spread", schedule, 0.0)
    gearings = steps.by_period(data, "Gearings/Gearing", schedule, 1.0)
    terms = {
        kind: _bound_terms(kind if gearings[0] > 0 else _OTHER[kind], index_bounds(own, spreads, gearings), schedule)
        for kind, own in strikes.items()
    }
    if not is_naked:
        return [replace(leg, **terms.get("cap", {}), **terms.get("floor", {}))]
    if gearings[0] < 0 and len(terms) == 1:
        raise Unsupported("a lone cap or floor with a negative gearing is not supported: ORE has its buyer pay it")
    # The receiver of a naked collar is long the floor, and the buyer of a CapFloor's is long the cap.
    sold = None if len(terms) == 1 else "floor" if cap_floor else "cap"
    return [_options_leg(leg, gearings, own, schedule, is_sold=kind == sold) for kind, own in terms.items()]


def _strikes(node: Node, schedule: Schedule) -> dict[str, Floats]:
    strikes = {kind: steps.by_period(node, path, schedule) for kind, path in _PATHS.items() if node.children(path)}
    if len(strikes) == 2 and (strikes["cap"] < strikes["floor"]).any():
        raise Unsupported("a cap is below its floor")
    return strikes


def _bound_terms(kind: str, bounds: Floats, schedule: Schedule) -> dict[str, Any]:
    return {kind: float(bounds[0]), f"{kind}s": steps.changes(bounds, schedule.dates)}


def _options_leg(
    leg: FloatingLeg, gearings: Floats, bound: dict[str, Any], schedule: Schedule, *, is_sold: bool
) -> FloatingLeg:
    sizes = abs(gearings)
    return replace(
        leg,
        side=opposite(leg.side) if is_sold else leg.side,
        spread=None,
        spreads=None,
        gearing=None if sizes[0] == 1 else float(sizes[0]),
        gearings=steps.changes(sizes, schedule.dates),
        options_only=True,
        **bound,
    )
