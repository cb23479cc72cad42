"""Outside index names find the case's indices, or define new ones."""

import tomllib

import pytest

from ratesxva.conventions.standard_indices import STANDARD_INDICES
from ratesxva.io.exchange.outside_names import IndexCatalogue
from ratesxva.io.exchange.xml_files import Unsupported
from ratesxva.io.forms.reading import Reading
from ratesxva.io.tables.conventions import read_conventions


@pytest.mark.parametrize(
    ("name", "tenor", "ours"),
    [
        ("EUR-EURIBOR-6M", None, "EURIBOR6M"),
        ("EUR-EURIBOR-Telerate", "1Y", "EURIBOR12M"),
        ("EUR-ESTER", None, "ESTR"),
        ("GBP-SONIA-OIS Compound", "1D", "SONIA"),
        ("USD-Federal Funds-H.15-OIS-COMPOUND", None, "FEDFUNDS"),
        ("AUD-BBR-BBSW", "3M", "BBSW3M"),
    ],
)
def test_a_built_in_index_is_found(name, tenor, ours):
    catalogue = IndexCatalogue(STANDARD_INDICES)
    assert catalogue.resolve(name, tenor) is STANDARD_INDICES[ours]
    assert catalogue.toml([ours]) == ""


def test_only_the_definitions_in_use_are_written_and_they_read_back():
    catalogue = IndexCatalogue(STANDARD_INDICES)
    libor = catalogue.resolve("USD-LIBOR-3M", day_count="ACT/365F", fixing_lag=5)
    assert catalogue.resolve("USD-LIBOR-BBA", "3M") is libor
    assert (libor.name, libor.day_count, libor.fixing_lag) == ("USDLIBOR3M", "ACT/360", 2)
    terms = {"currency": "CZK", "day_count": "ACT/360", "calendar": "CZPR", "fixing_lag": 2}
    used = [libor, catalogue.resolve("EUR-EURIBOR-1W"), catalogue.resolve("CZK-PRIBOR-6M", **terms)]
    catalogue.resolve("GBP-LIBOR-6M")
    names = [index.name for index in used]
    tables = tomllib.loads(catalogue.toml(names))
    assert list(tables) == ["USDLIBOR3M", "EURIBOR1W", "CZKPRIBOR6M"]
    assert [read_conventions(tables, Reading()).indices[name] for name in names] == used
    assert "Check them" in catalogue.notes(names)[-1]


@pytest.mark.parametrize(
    ("name", "terms", "reason"),
    [
        ("USD-SOFR-3M", {}, "Define USDSOFR3M"),
        ("EUR-EURIBOR-6M", {"currency": "USD"}, "a USD leg"),
        ("EUR-EURIBOR-6M", {"is_overnight": True}, "not an overnight rate"),
        ("EUR-CMS-1Y", {"currency": "EUR", "day_count": "ACT/360", "calendar": "TARGET", "fixing_lag": 2}, "deposit"),
        ("USD-LIBOR-BBA", {}, "needs a tenor"),
    ],
)
def test_another_rate_is_never_taken_for_a_known_one(name, terms, reason):
    with pytest.raises(Unsupported, match=reason):
        IndexCatalogue(STANDARD_INDICES).resolve(name, **terms)
