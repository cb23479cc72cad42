"""ORE's names for calendars, day counts, business-day rules and tenors, in this package's words."""

import re
from collections.abc import Mapping
from functools import lru_cache

from ratesxva.conventions.holidays import calendar_names
from ratesxva.conventions.tenors import Tenor
from ratesxva.io.exchange.xml_files import Node, Unsupported


def _by_spelling(spellings: Mapping[str, str]) -> dict[str, str]:
    return {spelling.upper(): name for name, joined in spellings.items() for spelling in joined.split("|")}


# ORE's plain 30/360 is the US rule, and its plain ACT/ACT is ISDA's.
_DAY_COUNTS = _by_spelling(
    {
        "ACT/360": "A360|ACT/360|Actual/360",
        "ACT/365F": "A365|A365F|ACT/365|ACT/365.FIXED|Actual/365 (Fixed)",
        "30U/360": "T360|30/360|30/360 US|30/360 (US)|30U/360|30US/360",
        "30/360": "30/360 (Bond Basis)",
        "30E/360": "30E/360|30E/360 (Eurobond Basis)|30/360 AIBD (Euro)|30E/360.ICMA|30E/360 ICMA",
        "30E/360 ISDA": "30E/360E|30E/360.ISDA|30E/360 ISDA|30/360 German|30/360 (German)",
        "ACT/ACT": "ACT|ACT/ACT|ActActISDA|ACT/ACT.ISDA|Actual/Actual (ISDA)|ActualActual (ISDA)",
        "ACT/ACT ICMA": "ActActISMA|ActActICMA|ACT/ACT.ISMA|ACT/ACT.ICMA|Actual/Actual (ISMA)|Actual/Actual (ICMA)|"
        "ActualActual (ISMA)|ActualActual (ICMA)",
    }
)
_BUSINESS_DAYS = _by_spelling(
    {
        "following": "F|Following",
        "modified_following": "MF|ModifiedFollowing|Modified Following|MODIFIEDF|MODFOLLOWING",
        "preceding": "P|Preceding",
        "modified_preceding": "MP|ModifiedPreceding|Modified Preceding|MODIFIEDP",
        "half_month": "HMMF|HalfMonthMF|HalfMonthModifiedFollowing|Half Month Modified Following",
        "unadjusted": "U|Unadjusted|INDIFF",
    }
)
_CALENDARS = _by_spelling(
    {
        "TARGET": "TARGET|TGT|EUR",
        "LONDON": "UK|GB|GBR|GBP|LNB|XLON|UK settlement|London stock exchange",
        "UnitedStates/Settlement": "US|USA|USD|NYB|USNY|US-SET|US settlement",
        "FED": "US-FED|Federal Reserve Bankwire System",
        "SOFR": "US-SOFR|SOFR fixing calendar",
        "UnitedStates/GovernmentBond": "US-GOV|US government bond market",
        "UnitedStates/NYSE": "US-NYSE|XNYS|New York stock exchange",
        "ZURICH": "CH|CHE|CHF|ZUB",
        "TOKYO": "JP|JPN|JPY|TKB",
        "TORONTO": "CA|CAN|CAD|TRB",
        "SYDNEY": "AU|AUS|AUD|SYB",
        "STOCKHOLM": "SE|SWE|SEK|SS",
        "OSLO": "NO|NOR|NOK",
        "COPENHAGEN": "DK|DNK|DKK|DEN",
        "WARSAW": "PL|POL|PLN",
        "Brazil/Settlement": "BR|BRA|BRL",
        "China/SSE": "CN|CHN|CNY",
        "CzechRepublic/PSE": "CZ|CZE|CZK",
        "Germany/Settlement": "DE|DEU",
        "HongKong/HKEx": "HK|HKG|HKD",
        "Hungary": "HU|HUN|HUF",
        "India/NSE": "IN|IND|INR",
        "Mexico/BMV": "MX|MEX|MXN",
        "NewZealand/Wellington": "NZ|NZL|NZD",
        "Singapore/SGX": "SG|SGP|SGD",
        "SouthAfrica": "ZA|ZAF|ZAR|SA",
        "SouthKorea/Settlement": "KR|KOR|KRW",
        "Taiwan/TSEC": "TW|TWN|TWD",
        "Thailand": "TH|THA|THB",
        "Turkey": "TR|TUR|TRY",
        "WEEKENDS": "WeekendsOnly|UNMAPPED",
    }
)
EVERY_DAY = ""  # ORE's null calendar, which has no holiday and no weekend


def day_count(node: Node, tag: str) -> str:
    return _word(node, tag, _DAY_COUNTS, None)


def business_day(node: Node, tag: str, default: str) -> str:
    return _word(node, tag, _BUSINESS_DAYS, default)


def _word(node: Node, tag: str, words: Mapping[str, str], default: str | None) -> str:
    text = node.text(tag)
    if text is None and default is not None:
        return default
    if (word := words.get(required_text(node, tag).upper())) is None:
        raise Unsupported(f"{tag} {text!r} is not supported")
    return word


def calendar_name(node: Node, tag: str, default: str = EVERY_DAY) -> str:
    text = node.text(tag)
    return default if text is None else _joined_calendar(text)


@lru_cache(maxsize=1024)
def _joined_calendar(text: str) -> str:
    listed = re.sub(r"^JoinHolidays\((.*)\)$", r"\1", text)
    names = []
    for part in map(str.strip, listed.split(",")):
        if part != "NullCalendar":
            if (name := _CALENDARS.get(part.upper()) or calendar_names().get(part)) is None:
                raise Unsupported(f"the calendar {part!r} is not known")
            names.append(name)
    return "+".join(dict.fromkeys(names))


def tenor(node: Node, tag: str) -> Tenor | None:
    if (text := node.text(tag)) is None:
        return None
    try:
        length = _parsed_tenor(text)
    except ValueError as error:
        raise Unsupported(f"{tag}: {error}") from None
    if length.months and length.days:
        raise Unsupported(f"{tag}: {text!r} is not a whole number of months, nor of days")
    return length


_parsed_tenor = lru_cache(maxsize=1024)(Tenor.parse)


def business_days(node: Node, tag: str) -> int:
    """A count written as 2 or 2D."""
    text = node.text(tag, "0")
    if not re.fullmatch(r"([12]?[0-9]|30)[Dd]?", text):
        raise Unsupported(f"{tag} {text!r} is not a number of business days from 0 to 30")
    return int(text.rstrip("Dd"))


def required_text(node: Node, tag: str) -> str:
    if (text := node.text(tag)) is None:
        raise Unsupported(f"{node.tag} has no {tag}")
    return text
