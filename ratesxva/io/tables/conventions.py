"""conventions.toml: a table for each index, to override its conventions or to define it."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from ratesxva.conventions.calendars import FOLLOWING, HALF_MONTH
from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.holidays import listed_by_year
from ratesxva.conventions.index_names import known_name, name_key
from ratesxva.conventions.indices import Index
from ratesxva.conventions.pairs import with_pairs
from ratesxva.conventions.standard_indices import LATER_INDICES, STANDARD_INDICES
from ratesxva.conventions.tenors import ANNUAL, ONCE, Tenor
from ratesxva.curves.interpolation import Interpolation
from ratesxva.errors import InputError, listed, raise_any, require
from ratesxva.io.forms import date_cells, names
from ratesxva.io.forms.reading import FILES, Reading
from ratesxva.io.forms.sources import PathLike, as_path, read_bytes
from ratesxva.io.forms.text_files import text_encoding

ConventionSource: TypeAlias = PathLike | Mapping[str, Mapping[str, Any]]
Interpolations: TypeAlias = str | Mapping[str, str]


@dataclass(frozen=True)
class Conventions:
    indices: Mapping[str, Index] = field(default_factory=lambda: STANDARD_INDICES)
    interpolations: Mapping[str, Interpolation] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def interpolated(self, given: Interpolations | None) -> "Conventions":
        """`given` is one scheme for all curves, a list such as ESTR=mixed:2Y,EURIBOR6M=log-cubic, or a mapping."""
        if given is None:
            return self
        pairs = (
            given.items()
            if isinstance(given, Mapping)
            else (part.rpartition("=")[::2] for part in str(given).split(","))
        )
        chosen, index_name = dict(self.interpolations), names.index_name(with_pairs(self.indices))
        try:
            for name, scheme in pairs:
                chosen |= dict.fromkeys(
                    [index_name(name)] if name else with_pairs(self.indices), Interpolation.parse(str(scheme))
                )
        except ValueError as error:
            raise InputError(f"interpolation: {error}.") from None
        return replace(self, interpolations=chosen)


def _lag(text: str) -> int:
    if not re.fullmatch(r"[12]?[0-9]|30", text):
        raise ValueError(f"{text!r} is not a whole number of business days from 0 to 30")
    return int(text)


def _index_tenor(text: str) -> Tenor:
    tenor = Tenor() if text.upper() in ("ON", "O/N", "1D") else names.frequency(text)
    if tenor.years > 1:
        raise ValueError(f"{text!r} is longer than 12M")
    return tenor


def _day_count(text: str) -> DayCount:
    if (day_count := names.day_count(text)) is DayCount.ACT_ACT_ICMA:
        raise ValueError(f"{day_count} is for a trade's own leg")
    return day_count


# key: the field of Index, and its parser
_KEYS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "currency": ("currency", names.currency),
    "tenor": ("tenor", _index_tenor),
    "day_count": ("day_count", _day_count),
    "calendar": ("calendar_name", names.calendars),
    "fixing_calendar": ("fixing_calendar_name", names.calendars),
    "holidays": ("holidays", lambda text: "".join(f"+{date_cells.date(day)}" for day in text.split("+") if day)),
    "spot_lag": ("spot_lag", _lag),
    "fixing_lag": ("fixing_lag", _lag),
    "payment_lag": ("payment_lag", _lag),
    "fixed_frequency": ("fixed_frequency", names.frequency),
    "fixed_day_count": ("fixed_day_count", _day_count),
    "floating_frequency": ("floating_frequency", names.frequency),
    "end_of_month": ("end_of_month", names.flag),
    "discounting": ("discounting", names.flag),
    "averaging": ("is_averaged", names.choice({"compounded": False, "arithmetic": True}, "averaging")),
    "business_day": (
        "business_day",
        names.choice({"modified_following": "", "following": f"+{FOLLOWING}", "half_month": f"+{HALF_MONTH}"}, "rule"),
    ),
    "interpolation": ("interpolation", Interpolation.parse),
    "like": ("like", names.index_name(STANDARD_INDICES)),
}
_NEEDED = ("currency", "tenor", "day_count", "calendar", "spot_lag")
_LATER_NAMES = {index.name for index in LATER_INDICES}
_key = names.choice(_KEYS, "key")


def read_conventions(source: ConventionSource | None, reading: Reading) -> Conventions:
    if source is None:
        return Conventions()
    label, tables = _tables(source, reading)
    indices, interpolations, problems, given = dict(STANDARD_INDICES), {}, [], {}
    for title, table in tables.items():
        where = f"{label}, [{title}]"
        if title == "columns":
            problems += _read_headers(table, where, reading)
            continue
        name = known_name(str(title), indices.values()).upper()
        if name in _LATER_NAMES and name not in given and _is_a_definition(table):
            name = str(title).upper()
            indices.pop(name, None)
        if not isinstance(table, Mapping) or not re.fullmatch(r"[A-Z][A-Z0-9_-]*", name) or name in given:
            problems.append(f"{where}: expected one table for each index, named in letters and digits, as in [ESTR].")
            continue
        values, faults = _values(table, where)
        given[name] = dict(values)
        if "interpolation" in values:
            interpolations[name] = values.pop("interpolation")
        try:
            raise_any(faults)
            indices[name] = _index(name, values, indices, where)
        except InputError as error:
            problems += error.problems
    raise_any(problems)
    chosen = {indices[name].currency for name, values in given.items() if values.get("discounting")}
    for name, index in indices.items():
        if index.currency in chosen and not given.get(name, {}).get("discounting"):
            indices[name] = replace(index, discounting=False)
    notes = [f"{label} sets the conventions of {listed(given)}."] * bool(given)
    calendars = "+".join(f"{indices[name].calendar_name}+{indices[name].fixing_calendar_name}" for name in given)
    if countries := dict.fromkeys(listed_by_year(calendars)):
        notes.append(
            f"{label}: the moving holidays of {listed(countries)} are known only a few years ahead, so later dates may "
            "fall on one. Add those that matter with the key holidays."
        )
    return Conventions(indices, interpolations, tuple(notes))


def _is_a_definition(table: object) -> bool:
    """A file that defined an index before it was built in keeps its own terms and defaults."""
    keys = {name_key(str(key)) for key in table} if isinstance(table, Mapping) else set()
    return "LIKE" in keys or keys >= set(map(name_key, _NEEDED))


def _read_headers(tables: object, where: str, reading: Reading) -> list[str]:
    """Gives `reading` a user's own titles, and returns the faults."""
    if not isinstance(tables, Mapping) or not all(
        file in FILES and isinstance(own, Mapping) for file, own in tables.items()
    ):
        return [f'{where}: expected a table for each file, as in [columns.trades] with "Deal Ref" = "trade_id".']
    headers = {file: {str(title): str(name) for title, name in own.items()} for file, own in tables.items()}
    reading.headers = {"new_trades": headers.get("trades", {})} | headers
    return []


def _tables(source: ConventionSource, reading: Reading) -> tuple[str, Mapping[str, Any]]:
    if isinstance(source, Mapping):
        reading.settings["conventions"] = source
        return "conventions", source
    require(
        isinstance(source, str | os.PathLike), f"conventions: expected a path or a dict, not {type(source).__name__}."
    )
    path = as_path(source, "conventions")
    data = read_bytes(path, reading)
    try:
        return path.name, tomllib.loads(data.decode(text_encoding(data, path.name, "cp1252")[0]))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name}: is not valid TOML: {error}.") from None


def _values(table: Mapping[str, Any], where: str) -> tuple[dict[str, Any], list[str]]:
    values, problems = {}, []
    for key, value in table.items():
        try:
            name, parse = _key(str(key))
            values[name] = parse("+".join(map(str, value if isinstance(value, list | tuple) else [value])))
        except ValueError as error:
            problems.append(f"{where}, key {key}: {error}.")
    return values, problems


def _index(name: str, values: dict[str, Any], indices: Mapping[str, Index], where: str) -> Index:
    like = values.pop("like", None)
    base = indices.get(name) if like is None else indices.get(like, STANDARD_INDICES[like])
    further = values.pop("holidays", "") + values.pop("business_day", "")
    if base is None:
        missing = [key for key in _NEEDED if _KEYS[key][0] not in values]
        require(not missing, f"{where}: is not built in. A new index needs {listed(missing)}, or like = a known one.")
        changes: dict[str, Any] = {"payment_lag": 0} | _following(values, values["tenor"]) | values
        index = Index(name=name, **changes)
    elif base.name == name:
        followers = _following({"tenor": values["tenor"]}, values["tenor"]) if "tenor" in values else {}
        index = replace(base, **followers | values)
    else:
        changes = {"discounting": False} | _following(values, values.get("tenor", base.tenor)) | values
        index = replace(base, name=name, **changes)
    require(
        index.is_overnight or index.floating_frequency == index.tenor,
        f"{where}, key floating_frequency: a term index pays at its own tenor.",
    )
    require(not index.is_overnight or not index.fixing_lag, f"{where}, key fixing_lag: an overnight index has none.")
    require(index.is_overnight or not index.is_averaged, f"{where}, key averaging: only an overnight index has one.")
    require(
        not index.day_count.compounds or (index.is_overnight and not index.is_averaged),
        f"{where}, key day_count: BUS/252 is for a compounded overnight index.",
    )
    return replace(
        index, calendar_name=index.calendar_name + further, fixing_calendar_name=index.fixing_calendar_name + further
    )


def _following(values: dict[str, Any], tenor: Tenor) -> dict[str, Any]:
    """A new index's terms that follow from those given for it."""
    followers: dict[str, dict[str, Any]] = {
        "calendar_name": {"fixing_calendar_name": values.get("calendar_name")},
        "spot_lag": {"fixing_lag": values.get("spot_lag") if tenor.years else 0},
        "tenor": {"floating_frequency": tenor if tenor.years else ANNUAL}
        | ({"fixed_frequency": tenor} if tenor.days else {}),
        "day_count": {"fixed_day_count": values.get("day_count")},
    }
    terms = {name: value for leader, own in followers.items() if leader in values for name, value in own.items()}
    is_zero_coupon = "day_count" in values and values["day_count"].compounds
    return terms | dict.fromkeys(("fixed_frequency", "floating_frequency") * is_zero_coupon, ONCE)
