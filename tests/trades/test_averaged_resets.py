"""The dates on which a term rate resets within a period."""

import pytest

import ratesxva as rx
from ratesxva.conventions.dates import to_date
from ratesxva.conventions.standard_indices import STANDARD_INDICES
from ratesxva.io.forms.reading import Reading
from ratesxva.io.tables.trades import read_book
from ratesxva.trades.layout import Layout


def fixing_dates(start, end, **terms):
    leg = rx.FloatingLeg(
        "EURIBOR1M", side="pay", notional=1e6, start=start, end=end, frequency="3M", reset_frequency="1M", **terms
    )
    (observed,) = Layout.of(read_book([rx.Trade([leg])], STANDARD_INDICES, Reading()), None).observed
    return [str(to_date(day)) for day in observed.coupons.fixing]


def test_resets_roll_from_a_start_that_is_a_holiday():
    assert fixing_dates("2025-07-12", "2025-10-12") == ["2025-07-10", "2025-08-08", "2025-09-10"]


@pytest.mark.parametrize(("reset_calendar", "second"), [(None, "2025-07-03"), ("TARGET", "2025-07-02")])
def test_resets_can_have_a_calendar_of_their_own(reset_calendar, second):
    assert fixing_dates("2025-06-04", "2025-09-04", calendar="TARGET+FED", reset_calendar=reset_calendar)[1] == second


def test_a_reset_calendar_needs_resets():
    leg = rx.FloatingLeg("EURIBOR1M", side="pay", notional=1e6, end="1Y", reset_calendar="TARGET")
    with pytest.raises(rx.InputError, match="reset_calendar: needs a reset_frequency"):
        rx.schedule(rx.Trade([leg]), date="2025-06-10")
