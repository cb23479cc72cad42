"""How the rate of an ORE floating leg is fixed."""

from typing import Any

from ratesxva.conventions.indices import Index
from ratesxva.io.exchange.ore import vocabulary
from ratesxva.io.exchange.ore.schedules import refuse_flags
from ratesxva.io.exchange.outside_names import IndexCatalogue
from ratesxva.io.exchange.xml_files import Node, Unsupported


def index_of(data: Node, catalogue: IndexCatalogue, currency: str, day_count: str, calendar: str) -> Index:
    """ORE's name of a term index ends in its tenor, and that of an overnight index has none."""
    name = vocabulary.required_text(data, "Index")
    if name[:4].upper() != f"{currency}-":
        raise Unsupported(f"a {currency} leg on {name} is not supported")
    has_tenor = name[-2].isdigit() and name.count("-") > 1 and not name.endswith("-1D")
    return catalogue.resolve(
        name.removesuffix("-ON"),
        is_overnight=not has_tenor,
        currency=currency,
        day_count=day_count,
        calendar=calendar or None,
        fixing_lag=data.whole("FixingDays"),
    )


def fixing_terms(data: Node, index: Index, catalogue: IndexCatalogue, *, has_spread: bool) -> dict[str, Any]:
    """Fields of a floating leg."""
    refuse_flags(data, "StubUseOriginalCurve")
    data.ignore("TelescopicValueDates")  # of ORE's own speed
    is_averaged, compounds_spread = data.flag("IsAveraged", False), data.flag("IncludeSpread", False)
    if not index.is_overnight:
        return _term_fixing(data, index, catalogue)
    if compounds_spread and has_spread and not is_averaged:
        raise Unsupported("a spread that is compounded daily (IncludeSpread) is not supported")
    return _overnight_fixing(data) | {
        "averaging": None if is_averaged == index.is_averaged else "arithmetic" if is_averaged else "compounded"
    }


def _overnight_fixing(data: Node) -> dict[str, Any]:
    if not data.flag("IsInArrears", True):
        raise Unsupported("IsInArrears is false, so ORE pays the overnight rates of the period before: not supported")
    lag, lookback = vocabulary.business_days(data, "FixingDays"), vocabulary.business_days(data, "Lookback")
    is_shifted = data.flag("ObservationShift", True) and lookback > 0
    if is_shifted and lag:
        raise Unsupported("FixingDays on top of a shifted Lookback is not supported")
    return {
        "lookback": lag + lookback or None,
        "lockout": vocabulary.business_days(data, "RateCutoff") or None,
        "observation_shift": is_shifted or None,
    }


def _term_fixing(data: Node, index: Index, catalogue: IndexCatalogue) -> dict[str, Any]:
    if data.flag("IsInArrears", False):
        raise Unsupported("a term rate fixed in arrears is not supported")
    if vocabulary.business_days(data, "Lookback") or vocabulary.business_days(data, "RateCutoff"):
        raise Unsupported("a Lookback or RateCutoff on a term rate is not supported")
    data.ignore("ObservationShift")
    lag = data.whole("FixingDays", index.fixing_lag)
    front, back = (_stub_rate(data, f"{end}StubInterpolation", index, catalogue) for end in ("Front", "Back"))
    stubs = {"stub_rate": front or "index", "back_stub_rate": back or "index"} if front or back else {}
    return {"fixing_lag": None if lag == index.fixing_lag else lag, **stubs}


def _stub_rate(data: Node, tag: str, index: Index, catalogue: IndexCatalogue) -> str | None:
    node = data.child(tag)
    if node is None or not len(node.element):
        return None
    names = (vocabulary.required_text(node, end) for end in ("ShortIndex", "LongIndex"))
    tenors = [catalogue.resolve(name, is_overnight=False, currency=index.currency).name for name in names]
    if tenors[0] == tenors[1]:
        raise Unsupported(f"{tag} needs two different indices")
    return "+".join(tenors)
