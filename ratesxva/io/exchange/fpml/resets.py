"""When a floating rate is fixed, from a stream's resetDates."""

from dataclasses import dataclass

from ratesxva.conventions.tenors import Tenor
from ratesxva.io.exchange.fpml.context import Context, chosen
from ratesxva.io.exchange.fpml.dates import Adjustment, read_adjustment, read_frequency, read_offset
from ratesxva.io.exchange.xml_files import Node, Unsupported

DAILY = Tenor(days=1)
_AT_END = {"CalculationPeriodStartDate": False, "CalculationPeriodEndDate": True}


@dataclass(frozen=True)
class FixingOffset:
    lag: int  # business days before the reset
    adjustment: Adjustment


@dataclass(frozen=True)
class Resets:
    frequency: Tenor
    at_end: bool
    adjustment: Adjustment
    fixing: FixingOffset
    first_fixing: FixingOffset
    cut_off: int  # business days before the period's end


def read_resets(node: Node, context: Context) -> Resets:
    node.ignore("calculationPeriodDatesReference")
    fixing, first_fixing = read_fixing_offset(node.required("fixingDates"), context), node.child("initialFixingDate")
    cut_off = node.child("rateCutOffDaysOffset")
    return Resets(
        read_frequency(node.required("resetFrequency")),
        chosen(node, "resetRelativeTo", _AT_END, "CalculationPeriodStartDate"),
        read_adjustment(node.required("resetDatesAdjustments"), context),
        fixing,
        read_fixing_offset(first_fixing, context) if first_fixing else fixing,
        _business_days_back(cut_off) if cut_off else 0,
    )


def read_fixing_offset(node: Node, context: Context) -> FixingOffset:
    node.ignore("dateRelativeTo")  # FpML allows only the reset date here
    return FixingOffset(_business_days_back(node), read_adjustment(node, context))


def _business_days_back(node: Node) -> int:
    offset = read_offset(node)
    if offset.length.years or offset.business_days > 0:
        raise Unsupported(f"{node.tag} must be zero or a negative number of business days")
    return -offset.business_days
