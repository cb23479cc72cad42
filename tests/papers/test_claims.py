"""The single-asset tables against the printed figures, and against formulas where the print is wrong."""

import math

import pandas as pd
import pytest

from ratesxva.io.folder import bundled
from ratesxva.papers import claims


@pytest.fixture(scope="module")
def figures():
    return claims.figures()


@pytest.fixture(scope="module")
def published():
    path = bundled("papers") / "published" / "claims.csv"
    return pd.read_csv(path, dtype=str, keep_default_na=False).set_index(["table", "item"])


def test_every_published_row_is_computed(figures, published):
    assert published.index.is_unique
    assert set(published.index) <= set(figures)
    assert all(map(math.isfinite, figures.values()))


def test_a_printed_figure_has_a_note_exactly_when_it_differs_beyond_rounding(figures, published):
    printed = published[published.published != ""]
    differing = set()
    for key, text in printed.published.items():
        decimals = len(text.partition(".")[2]) or 10
        if abs(figures[key] - float(text)) > 0.5 * 10**-decimals:
            differing.add(key)
    assert differing == set(printed.index[printed.note != ""])
    assert {table for table, _ in differing} == {"castagna-9", "castagna-10"}


def test_table_9_against_the_barrier_formula_and_an_independent_solve(figures):
    assert figures["castagna-9", "risk_free"] == pytest.approx(4.041255, abs=2e-6)
    assert figures["castagna-9", "lva"] == pytest.approx(4.041255 * math.expm1(-0.005), abs=1e-6)
    assert figures["castagna-9", "total"] == pytest.approx(4.22585, abs=2e-5)


def test_table_10_with_spare_cash_at_the_funding_rate(figures):
    totals = [figures["castagna-10", f"total_at_funding_rate gamma={fraction}"] for fraction in ("1", "0.5", "0")]
    assert totals == pytest.approx([8.44636, 8.42528, 8.40424], abs=5e-6)


def test_fungs_two_forms_agree(figures):
    assert figures["fung", "value_by_dividend beta=0.5"] == pytest.approx(figures["fung", "value beta=0.5"], rel=1e-13)
