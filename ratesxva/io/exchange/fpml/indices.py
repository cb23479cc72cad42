"""The index that an ISDA floating rate option names."""

import re

from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor
from ratesxva.io.exchange.fpml.context import Context, stated
from ratesxva.io.exchange.fpml.dates import read_length
from ratesxva.io.exchange.xml_files import Node, Unsupported

_DAY_COUNTS = {
    "ACT/360": "ACT/360",
    "ACT/365.FIXED": "ACT/365F",
    "30/360": "30/360",
    "30E/360": "30E/360",
    "30E/360.ISDA": "30E/360 ISDA",
    "ACT/ACT.ISDA": "ACT/ACT",
    "ACT/365.ISDA": "ACT/ACT",
    "ACT/ACT.ICMA": "ACT/ACT ICMA",
    "ACT/ACT.ISMA": "ACT/ACT ICMA",
    "BUS/252": "BUS/252",
}
_COMPOUNDS_ITSELF = re.compile(r"[- ]COMPOUND\b|^BRL-CDI$", re.IGNORECASE)


def read_day_count(node: Node) -> str:
    code = stated(node.text("dayCountFraction"), f"{node.tag}/dayCountFraction")
    if code not in _DAY_COUNTS:
        raise Unsupported(f"dayCountFraction {code!r} is not supported")
    return _DAY_COUNTS[code]


def rate_option(node: Node) -> str:
    return stated(node.text("floatingRateIndex"), f"{node.tag}/floatingRateIndex")


def compounds_itself(option: str) -> bool:
    """Whether ISDA defines the option as an overnight rate compounded over the calculation period."""
    return bool(_COMPOUNDS_ITSELF.search(option))


def read_tenor(node: Node) -> Tenor | None:
    """None for an overnight rate."""
    tenors = [read_length(tenor) for tenor in node.children("indexTenor")]
    if len(tenors) > 1:
        raise Unsupported(f"a rate interpolated between two tenors is not supported in {node.tag}")
    if tenors and tenors[0].years <= 0:
        raise Unsupported("indexTenor must be longer than zero")
    return tenors[0] if tenors and tenors[0] != Tenor(days=1) else None


def term_index(node: Node, context: Context, day_count: str, fixing_calendar: str | None, fixing_lag: int) -> Index:
    """The terms define the index only if it is not known."""
    option, tenor = rate_option(node), stated(read_tenor(node), f"{node.tag}/indexTenor")
    if tenor.years > 1:
        raise Unsupported(f"{option} for {tenor} is a swap or bond rate, which is not supported")
    return context.catalogue.resolve(
        option, str(tenor), is_overnight=False, currency=context.currency, day_count=day_count,
        calendar=fixing_calendar, fixing_lag=fixing_lag,
    )  # fmt: skip
