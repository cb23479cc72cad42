import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from tests.support.markets import history, random_quotes
from tests.support.oracle import Oracle


def wide(quotes, title="{index} {instrument} {tenor}"):
    titles = [title.format(**row) for row in quotes.to_dict("records")]
    return quotes.assign(title=titles).pivot(index="date", columns="title", values="quote")


@pytest.mark.parametrize("title", ["{index} {instrument} {tenor}", "{index}_{instrument}_{tenor}", "{index}:{tenor}"])
def test_wide_layout_equals_long_with_quotes_that_come_and_go(title, tmp_path):
    quotes = history(5).sample(frac=0.9, random_state=1)
    wide(quotes, title).to_csv(tmp_path / "wide.csv")
    for source in (wide(quotes, title), tmp_path / "wide.csv"):
        pd.testing.assert_frame_equal(rx.build_curves(source).table, rx.build_curves(quotes).table, check_exact=True)


def test_wide_layout_takes_futures_with_convexity_and_bases():
    quotes = random_quotes(1, "2024-06-10", terms=(6,), level=0.03)
    extra = [("future", "2024-09", 96.8, None, 1e-4), ("basis", "5Y", 0.0008, "EURIBOR6M", 0)]
    extra = pd.DataFrame(extra, columns=["instrument", "tenor", "quote", "other_index", "convexity"]).assign(
        date="2024-06-10", index="EURIBOR3M"
    )
    columns = {
        "EURIBOR3M future 2024-09": 96.8,
        "EURIBOR3M future 2024-09 convexity": 1e-4,
        "Euribor 3M basis 5Y vs Euribor 6M": "8bp",
    }
    pd.testing.assert_frame_equal(
        rx.build_curves(wide(quotes).assign(**columns)).table, rx.build_curves(pd.concat([quotes, extra])).table
    )


def test_a_bad_cell_of_a_wide_file_costs_its_date_and_is_named():
    table = wide(history(3)).astype(object)
    table.loc[table.index[1], "ESTR ois 5Y"] = "#N/A"
    result = rx.build_curves(table)
    assert result.table.date.nunique() == 2
    assert result.errors.error.tolist() == ["quotes, row 3, column ESTR ois 5Y: '#N/A' is not a number."]


def test_a_date_is_built_as_if_alone():
    quotes = history(40)
    last = quotes[quotes.date == quotes.date.max()]
    together = rx.build_curves(quotes).table
    np.testing.assert_array_equal(together.discount_factor.tail(len(last)), rx.build_curves(last).table.discount_factor)


@pytest.mark.parametrize(
    ("date", "overnight"),
    [
        ("2024-03-26", "SOFR"),
        ("2023-04-05", "SOFR"),
        ("2024-02-27", "SOFR"),
        ("2024-05-31", "SONIA"),
        ("2024-05-01", "ESTR"),
        ("2024-12-25", "SONIA"),
        ("2024-07-04", "SOFR"),
    ],
)
def test_good_fridays_month_ends_and_holidays_match_quantlib(date, overnight):
    quotes = random_quotes(2, date, overnight, (6,) * (overnight == "ESTR"))
    # On a holiday QuantLib wants the day before's fixing for a Euribor deposit or swap.
    quotes = quotes.query("`index` == @overnight or instrument == 'fra'")
    got, expected = rx.build_curves(quotes).table, Oracle(quotes).pillars()
    assert got.pillar.dt.strftime("%Y-%m-%d").tolist() == expected.pillar.tolist()
    np.testing.assert_allclose(got.discount_factor, expected.discount_factor, atol=1e-9)


def test_a_holiday_is_noted():
    assert "2024-05-01 is a holiday for ESTR" in rx.read_market(quotes=random_quotes(2, "2024-05-01")).notes[0]


def test_curves_that_depend_on_each_other_are_solved_together():
    """3M is quoted outright at the short end and 6M at the long end, and each leans on the other for the rest."""
    quotes = random_quotes(4, "2024-06-10")
    market = rx.read_market(quotes=quotes)
    swaps = quotes[quotes.instrument == "swap"].pivot(index="tenor", columns="index", values="quote")
    for name, other, tenors in (
        ("EURIBOR3M", "EURIBOR6M", ["10Y", "15Y", "20Y", "30Y"]),
        ("EURIBOR6M", "EURIBOR3M", ["2Y", "3Y", "4Y"]),
    ):
        rows = (quotes["index"] == name) & quotes.tenor.isin(tenors)
        quotes.loc[rows, ["instrument", "other_index"]] = "basis", other
        quotes.loc[rows, "quote"] = quotes.tenor[rows].map(swaps.EURIBOR6M - swaps.EURIBOR3M)
    for name, curve in rx.read_market(quotes=quotes).curves.items():
        np.testing.assert_allclose(curve.discount_factors, market.curve(name).discount_factors, atol=1e-12)


@pytest.mark.parametrize(("tenor", "quote"), [("7Y", 0.0032), ("30Y", 0.058)])
def test_a_quote_out_of_line_gets_a_warning(tenor, quote):
    quotes = random_quotes(1, level=0.03)
    assert not rx.build_curves(quotes).notes
    row = quotes.index[(quotes["index"] == "ESTR") & (quotes.tenor == tenor)][0]
    quotes.loc[row, "quote"] = quote
    for notes in (rx.build_curves(quotes).notes, rx.read_market(quotes=quotes).notes):
        assert [note.partition(" at ")[0] for note in notes] == [f"quotes, row {row + 2}: ESTR ois {tenor}"]
