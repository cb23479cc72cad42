"""The names that an index goes by: on a desk, in ISDA's definitions and on Bloomberg."""

import re
from collections.abc import Iterable
from functools import cache

from ratesxva.conventions.indices import Index

_OTHER_FAMILY_NAMES = {
    "ESTR": "ESTER EUROSTR ESTRON",
    "SOFR": "SOFRRATE",
    "SONIA": "WMBASONIA SONION",
    "FEDFUNDS": "FEDFUND EFFR FEDERALFUNDS FEDL01",
    "TONA": "TONAR",
    "EURIBOR": "EURIBORREUTERS EURIBORTELERATE",
    "BBSW": "BBRBBSW",
    "STIBOR": "STIBORSIDE",
    "NIBOR": "NIBOROIBOR NIBORNIBR",
    "CIBOR": "CIBORDKNA13 CIBOR2 CIBOR2DKNA13",
    "WIBOR": "WIBORWIBO",
}
_OVERNIGHT_ENDINGS = ("", "OIS", "ON", "COMPOUND", "OISCOMPOUND", "H15OISCOMPOUND", "INDEX")


def name_key(text: str) -> str:
    return re.sub(r"[\W_]", "", text.upper().replace("€", "E"))


@cache
def spellings(index: Index) -> tuple[str, ...]:
    """The keys of the index's usual names: `Euribor 6M`, `6M Euribor`, `EUR-EURIBOR-6M`, `€STR`, `USD-SOFR-OIS`."""
    key, months = name_key(index.name), index.tenor.months
    stems = [key, *_OTHER_FAMILY_NAMES.get(key, "").split()]
    lengths = {str(index.tenor), f"{months}M" if months else f"{index.tenor.days}D"}
    for family in (key.removesuffix(length) for length in lengths if key.endswith(length)):
        for name in (family, *_OTHER_FAMILY_NAMES.get(family, "").split()):
            stems += [stem for length in sorted(lengths) for stem in (name + length, length + name)]
        stems += [f"EUR{months:03}M", f"EUR{months:03}MINDEX"] * (family == "EURIBOR")
    endings = _OVERNIGHT_ENDINGS if index.is_overnight else ("",)
    names = [opening + stem + ending for stem in stems for opening in ("", index.currency) for ending in endings]
    # ISDA's plain "USD-Federal Funds" is the averaged rate, so only the names that say so are the compounded one.
    return tuple(name for name in names if name != "USDFEDERALFUNDS")


def known_name(text: str, indices: Iterable[Index]) -> str:
    """The name of the index that `text` spells, or `text` itself if there is none."""
    key = name_key(str(text))
    matches = [index.name for index in indices if key in spellings(index)]
    exact = [name for name in matches if name_key(name) == key]
    return (exact or matches)[0] if matches and text not in matches else text
