import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from tests.support.markets import random_quotes


def test_ragged_grid_interpolates_each_expiry_on_its_own_tenors():
    vols = pd.DataFrame({"expiry": ["1Y", "1Y", "3Y"], "tenor": ["2Y", "10Y", "5Y"], "vol": [0.004, 0.008, 0.01]})
    vols = vols.assign(date="2025-06-12", index="EURIBOR6M", instrument="swaption", model="normal")
    (surface,) = rx.read_market(quotes=random_quotes(1, date="2025-06-12"), vols=vols).vols.values()
    middle = np.unique(surface.expiry).mean()
    nodes = surface.nodes(np.array([0.1, middle, middle, 9]), np.array([4, 4, 30, 1.0]))
    assert surface.vol_at(nodes, np.zeros(4)) == pytest.approx([0.005, 0.0075, 0.009, 0.01])
