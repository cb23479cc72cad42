import datetime as dt

import numpy as np
import pytest

from ratesxva.conventions.dates import day_number, to_date
from ratesxva.conventions.pairs import pair_index
from ratesxva.conventions.standard_indices import STANDARD_INDICES


@pytest.mark.parametrize(
    ("name", "today", "spot"),
    [
        ("EURUSD", "2025-06-10", "2025-06-12"),
        ("EURUSD", "2025-06-18", "2025-06-20"),  # a USD holiday in between does not count
        ("EURUSD", "2025-06-17", "2025-06-20"),  # but nothing settles on it
        ("EURUSD", "2025-04-30", "2025-05-05"),  # a TARGET holiday does count
        ("USDJPY", "2025-07-18", "2025-07-23"),
        ("USDCAD", "2025-06-10", "2025-06-11"),
        ("USDCAD", "2025-07-03", "2025-07-07"),
        ("EURCAD", "2025-06-10", "2025-06-12"),
        ("EURGBP", "2025-07-02", "2025-07-07"),  # nor does a cross settle on a USD holiday
        ("GBPJPY", "2025-08-22", "2025-08-27"),
    ],
)
def test_a_pair_has_the_markets_name_and_spot_date(name, today, spot):
    pair = pair_index(name[3:], name[:3], STANDARD_INDICES)
    assert pair == pair_index(name[:3], name[3:], STANDARD_INDICES)
    assert pair.name == name
    assert str(to_date(pair.spot(np.array([day_number(dt.date.fromisoformat(today))]))[0])) == spot


def test_a_currency_with_no_index_has_no_pair():
    with pytest.raises(ValueError, match="ZAR has no index"):
        pair_index("ZAR", "USD", STANDARD_INDICES)
