"""Which days each named calendar is open. QuantLib supplies them, with corrections where it lags."""

import datetime as dt
from functools import cache

import numpy as np

from ratesxva.arrays import Bools
from ratesxva.conventions.dates import day_number

_SERIAL_OF_EPOCH = 25569
_FIRST_YEAR, _LAST_YEAR = 1970, 2199
TABLE_DAYS = day_number(dt.date(2399, 1, 1))

# name: QuantLib's class, and its market after a slash
USUAL_CALENDARS = {
    "TARGET": "TARGET",
    "LONDON": "UnitedKingdom/Exchange",
    "SOFR": "UnitedStates/SOFR",
    "FED": "UnitedStates/FederalReserve",
    "NEWYORK": "UnitedStates/FederalReserve",  # banks stay open on the Friday before a Saturday holiday
    "ZURICH": "Switzerland",
    "TOKYO": "Japan",
    "TORONTO": "Canada/Settlement",
    "SYDNEY": "Australia/Settlement",
    "STOCKHOLM": "Sweden",
    "OSLO": "Norway",
    "COPENHAGEN": "Denmark",
    "WARSAW": "Poland/Settlement",
    "WEEKENDS": "WeekendsOnly",
}
# FpML's codes, and other names in use.
_OTHER_NAMES = """
    ARBA=Argentina ATVI=Austria AUSY=SYDNEY BRBD=Brazil BRSP=Brazil BWGA=Botswana CAMO=TORONTO CATO=TORONTO CHZU=ZURICH
    CLSA=Chile CNBE=China CZPR=CzechRepublic DEFR=Germany DKCO=COPENHAGEN EUTA=TARGET FIHE=Finland FRPA=France
    GBLO=LONDON HKHK=HongKong HRZA=Croatia HUBU=Hungary IDJA=Indonesia ILTA=Israel INMU=India ISRE=Iceland ITMI=Italy
    ITRO=Italy JPTO=TOKYO KRSE=SouthKorea MTVA=Malta MXMC=Mexico MYKL=Malaysia NOOS=OSLO NZAU=NewZealand/Auckland
    NZWE=NewZealand/Wellington PHMA=Philippines PLWA=WARSAW ROBU=Romania RSBE=Serbia RUMO=Russia SARI=SaudiArabia
    SEST=STOCKHOLM SGSI=Singapore SILJ=Slovenia SKBR=Slovakia THBA=Thailand TRIS=Turkey TWTA=Taiwan UAKI=Ukraine
    USGS=UnitedStates/GovernmentBond USNY=NEWYORK NYSE=UnitedStates/NYSE NYFD=FED ZAJO=SouthAfrica
    TARGET2=TARGET UK=LONDON FederalReserve=FED
"""
# Where a country's first market is not the one that its banks settle on.
_BANK_MARKETS = {"UnitedStates": "FederalReserve", "China": "IB", "Romania": "Public", "NewZealand": "Wellington"}
_WITH_OTHER_WEEKENDS = ("China", "Israel", "Russia", "SaudiArabia")
# Their holidays follow the moon or a yearly decree, so QuantLib has them only for the years that were announced.
_LISTED_BY_YEAR = (
    *_WITH_OTHER_WEEKENDS,
    *("HongKong", "India", "Indonesia", "Malaysia", "Philippines", "Singapore", "SouthKorea", "Taiwan", "Thailand"),
    "Turkey",
)


def listed_by_year(calendar_name: str) -> list[str]:
    """The countries of a joined calendar whose holidays run out."""
    return [country for part in calendar_name.split("+") if (country := part.partition("/")[0]) in _LISTED_BY_YEAR]


@cache
def calendar_names() -> dict[str, str]:
    """Every name that a user may give, and the one that `open_days` knows it by."""
    import QuantLib as ql

    names = {name: name for name in USUAL_CALENDARS}
    for country, kind in vars(ql).items():
        if isinstance(kind, type) and issubclass(kind, ql.Calendar) and not country.endswith("Calendar"):
            markets = [market for market, value in vars(kind).items() if isinstance(value, int)]
            usual = _BANK_MARKETS.get(country, markets[0] if markets else "")
            names[country] = f"{country}/{usual}" if usual in markets else country
            names |= {f"{country}/{market}": f"{country}/{market}" for market in markets}
    others = dict(pair.split("=") for pair in _OTHER_NAMES.split())
    return names | {other: names[name] for other, name in others.items() if name in names}


@cache
def open_days(name: str) -> Bools:
    """For each day since 1970. Outside the years that QuantLib knows, only weekends are closed."""
    import QuantLib as ql

    country, _, market = USUAL_CALENDARS.get(name, name).partition("/")
    kind = getattr(ql, country)
    source = kind(getattr(kind, market)) if market else kind()
    is_open = (np.arange(TABLE_DAYS) + 3) % 7 < 5
    has_other_weekend = country in _WITH_OTHER_WEEKENDS
    years = range(_FIRST_YEAR, _LAST_YEAR + 1)
    for first, last in zip(years, years, strict=True) if has_other_weekend else [(_FIRST_YEAR, _LAST_YEAR)]:
        start, end = ql.Date(1, 1, first), ql.Date(31 - (last == _LAST_YEAR), 12, last)
        try:
            closed = [
                day.serialNumber() - _SERIAL_OF_EPOCH for day in source.holidayList(start, end, has_other_weekend)
            ]
        except RuntimeError:  # an exchange's list does not go back that far
            continue
        if has_other_weekend:
            is_open[start.serialNumber() - _SERIAL_OF_EPOCH : end.serialNumber() - _SERIAL_OF_EPOCH + 1] = True
        is_open[closed] = False
    if country == "Poland":  # a public holiday by the act of 6 December 2024
        is_open[[day_number(dt.date(year, 12, 24)) for year in range(2025, _LAST_YEAR + 1)]] = False
    if (country, market) == ("Australia", "Settlement"):  # New South Wales added the Mondays after Anzac Day
        is_open[[day_number(dt.date(2026, 4, 27)), day_number(dt.date(2027, 4, 26))]] = False
    return is_open
