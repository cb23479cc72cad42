"""Matches the index names of FpML and ORE to a case's indices, and defines those that it lacks."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ratesxva.conventions.index_names import known_name, name_key
from ratesxva.conventions.indices import Index
from ratesxva.conventions.standard_indices import STANDARD_INDICES
from ratesxva.conventions.tenors import Tenor
from ratesxva.errors import InputError
from ratesxva.io.exchange.xml_files import Unsupported
from ratesxva.io.forms.reading import Reading
from ratesxva.io.tables.conventions import read_conventions
from ratesxva.trades.terms import AnyTrade

# The page that a rate is read from, which does not change the rate.
_SCREEN = re.compile(r"[- ](BBA|ICE|Bloomberg|Reuters|Telerate|H\.15)\b", re.IGNORECASE)
_OVERNIGHT_ENDING = re.compile(r"([- ](OIS|COMPOUND))+$", re.IGNORECASE)
_TENOR_ENDING = re.compile(r"-(\d{1,3}[DWMY])$", re.IGNORECASE)
_OTHER_RATES = re.compile(r"CMS|CMT|CMB|ISDA|SWAP|SIFMA|BMA|CPI|HICP|RPI|AVERAGE|COMPOUNDED INDEX", re.IGNORECASE)


def _libor(currency: str, centre: str, fixed_frequency: str, fixed_day_count: str) -> dict[str, Any]:
    is_sterling = currency == "GBP"
    return {
        "currency": currency,
        "day_count": "ACT/365F" if is_sterling else "ACT/360",
        "calendar": centre if currency in ("GBP", "EUR") else f"LONDON+{centre}",
        "fixing_calendar": "TARGET" if currency == "EUR" else "LONDON",
        "spot_lag": 0 if is_sterling else 2,
        "fixed_frequency": fixed_frequency,
        "fixed_day_count": fixed_day_count,
    }


# Term rates whose conventions are known for every tenor, by their name without one.
_FAMILIES: dict[str, dict[str, Any]] = {
    "USDLIBOR": _libor("USD", "NEWYORK", "semiannual", "30/360"),
    "GBPLIBOR": _libor("GBP", "LONDON", "semiannual", "ACT/365F"),
    "EURLIBOR": _libor("EUR", "TARGET", "annual", "30/360"),
    "CHFLIBOR": _libor("CHF", "ZURICH", "annual", "30/360"),
    "JPYLIBOR": _libor("JPY", "TOKYO", "semiannual", "ACT/365F"),
}
_BUILT_IN_FAMILIES = ("EURIBOR", "BBSW", "STIBOR", "NIBOR", "CIBOR", "WIBOR")


@dataclass(frozen=True)
class _Definition:
    table: Mapping[str, Any]  # as in conventions.toml
    note: str


class IndexCatalogue:
    """`indices` holds the case's own, and those defined so far."""

    def __init__(self, indices: Mapping[str, Index]) -> None:
        self.indices = dict(indices)
        self._definitions: dict[str, _Definition] = {}
        self._matches: dict[tuple[str, str | None], Index] = {}

    def resolve(
        self,
        name: str,
        tenor: str | None = None,
        *,
        is_overnight: bool | None = None,
        currency: str | None = None,
        day_count: str | None = None,
        calendar: str | None = None,
        fixing_lag: int | None = None,
    ) -> Index:
        """The tenor may end the name. The other terms define an index that is not known, and only such a one."""
        if (name, tenor) not in self._matches:
            family, length = _family_and_tenor(name, tenor)
            index = self._known(family, length) or self._of_known_family(name, family, length)
            if index is None:
                is_daily = is_overnight or (is_overnight is None and _OVERNIGHT_ENDING.search(name))
                terms = {"currency": currency, "day_count": day_count, "calendar": calendar, "spot_lag": fixing_lag}
                index = self._from_terms(name, family, Tenor() if is_daily else length, terms)
            self._matches[name, tenor] = index
        index = self._matches[name, tenor]
        if currency is not None and index.currency != currency.upper():
            raise Unsupported(f"a {currency} leg on {name}, a {index.currency} rate, is not supported")
        if is_overnight is not None and index.is_overnight != is_overnight:
            raise Unsupported(
                f"{name} is {'not ' * is_overnight}an overnight rate, and the trade's terms do not fit that"
            )
        return index

    def added(self, used: Iterable[str]) -> list[str]:
        """Of these index names, the ones that the case did not have."""
        names = set(used)
        return [name for name in self._definitions if name in names]

    def notes(self, used: Iterable[str]) -> list[str]:
        return [self._definitions[name].note for name in self.added(used)]

    def toml(self, used: Iterable[str]) -> str:
        """The tables to append to conventions.toml."""
        return "\n".join(
            f"[{name}]\n"
            + "".join(f"{key} = {json.dumps(value)}\n" for key, value in self._definitions[name].table.items())
            for name in self.added(used)
        )

    def _known(self, family: str, tenor: Tenor | None) -> Index | None:
        for text in (f"{family}{_written(tenor)}", family, f"{family}-OIS"):
            index = self.indices.get(known_name(text, self.indices.values()))
            if index and (index.is_overnight or tenor in (None, index.tenor)):
                # A term rate on an overnight index's name, such as USD-SOFR-3M, is another rate.
                return None if index.is_overnight and tenor and tenor.years else index
        return None

    def _of_known_family(self, outside: str, family: str, tenor: Tenor | None) -> Index | None:
        key, sibling = name_key(family), known_name(f"{family}3M", self.indices.values())
        if key in _FAMILIES:
            terms = _FAMILIES[key]
        elif (key := sibling.removesuffix("3M")) in _BUILT_IN_FAMILIES and sibling in self.indices:
            if self.indices[sibling] != STANDARD_INDICES[sibling]:
                raise Unsupported(f"the case has its own {sibling}, so define {key}{_written(tenor)} beside it")
            terms = {"like": sibling, "fixed_frequency": str(self.indices[sibling].fixed_frequency)}
        else:
            return None
        if not tenor or not tenor.years:
            raise Unsupported(f"{outside} needs a tenor of a week or more")
        table = terms | {"tenor": _written(tenor)}
        if tenor.days:  # deposits shorter than a month
            table |= {"business_day": "following", "end_of_month": False}
        name = key + _written(tenor)
        return self._define(name, table, f"{name} is added to conventions.toml, on the usual terms of {key}.")

    def _from_terms(self, outside: str, family: str, tenor: Tenor | None, terms: Mapping[str, Any]) -> Index:
        if _OTHER_RATES.search(outside):
            raise Unsupported(f"{outside} is not a deposit or overnight rate")
        if tenor is not None and not tenor.years:
            terms = {**terms, "spot_lag": 2}  # only trades without dates use it
        name = name_key(family) + _written(tenor)
        if tenor is None or None in terms.values():
            raise Unsupported(f"{outside} is not a known index. Define {name} in conventions.toml")
        note = (
            f"{outside} is not a known index. It is added to conventions.toml as {name}, with the day count, calendar "
            "and fixing lag of the first leg on it. Check them."
        )
        return self._define(name, {"tenor": _written(tenor) or "ON", **terms}, note)

    def _define(self, name: str, table: Mapping[str, Any], note: str) -> Index:
        if name in self.indices:
            raise Unsupported(f"the case's index {name} has another tenor than this trade's")
        try:
            index = read_conventions({name: table}, Reading()).indices.get(name)
        except InputError as error:
            raise Unsupported(f"the index cannot be defined: {error.problems[0].rstrip('.')}") from None
        if index is None:
            raise Unsupported(f"{name} is not a known index. Define it in conventions.toml")
        self.indices[name], self._definitions[name] = index, _Definition(table, note)
        return index


def _family_and_tenor(name: str, tenor: str | None) -> tuple[str, Tenor | None]:
    """The tenor is None if none is given, and of no length for a day."""
    family = _OVERNIGHT_ENDING.sub("", _SCREEN.sub("", name.strip()))
    if tenor is None and (ending := _TENOR_ENDING.search(family)):
        family, tenor = family[: ending.start()], ending[1]
    try:
        return family, None if tenor is None else Tenor() if tenor.upper() == "1D" else Tenor.parse(tenor)
    except ValueError as error:
        raise Unsupported(f"{name}: {error}") from None


def _written(tenor: Tenor | None) -> str:
    """As in an index's name: 12M, not 1Y."""
    if tenor is None or not tenor.years:
        return ""
    return f"{tenor.months}M" if not tenor.days else str(tenor)


def index_names(trade: AnyTrade) -> set[str]:
    """Every index that a trade names, with those that its stubs fix on."""
    terms = ("index", "other_index", "stub_rate", "back_stub_rate")
    cells = (getattr(part, term, None) for part in getattr(trade, "legs", [trade]) for term in terms)
    return {name for cell in cells if isinstance(cell, str) for name in cell.split("+")}
