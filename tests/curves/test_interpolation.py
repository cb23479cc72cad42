import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from tests.support.markets import EXAMPLE, random_quotes
from tests.support.oracle import ACT365, Oracle, day


def quantlib_factors(structure, dates):
    return [structure.discount(day(date), True) for date in dates]


@pytest.mark.parametrize("seed", range(3))
def test_log_cubic_build_matches_quantlib(seed):
    quotes = random_quotes(seed)
    oracle = Oracle(quotes, bootstrap=ql.PiecewiseNaturalLogCubicDiscount)
    dates = pd.date_range(quotes.date[0], periods=700, freq="19D")
    for name, curve in rx.build_curves(quotes, interpolation="log-cubic").curves().items():
        np.testing.assert_allclose(
            curve.discount_factor(dates), quantlib_factors(oracle.curves[name], dates), atol=1e-9
        )


def test_mixed_matches_quantlibs_split_scheme_and_has_flat_forwards_up_to_its_date():
    result = rx.build_curves(EXAMPLE, interpolation={"ESTR": "mixed:2Y"})
    curve, dates = result.curve("ESTR"), pd.date_range("2025-06-10", periods=900, freq="11D")
    assert set(result.table.interpolation) == {"mixed:2027-06-10", "log-linear"}
    assert result.calibration.error_bp.abs().max() < 1e-6
    flat = int(np.searchsorted(curve.pillars, np.datetime64("2027-06-10"))) + 1
    natural = (ql.CubicInterpolation.SecondDerivative, 0.0) * 2
    scheme = ql.LogMixedLinearCubic(
        flat, ql.MixedInterpolation.SplitRanges, ql.CubicInterpolation.Spline, False, *natural
    )
    nodes = [day(date) for date in (curve.date, *curve.pillars)], [1, *curve.discount_factors]
    peer = ql.LogMixedLinearCubicDiscountCurve(*nodes, ACT365, ql.NullCalendar(), scheme)
    np.testing.assert_allclose(curve.discount_factor(dates), quantlib_factors(peer, dates), atol=1e-13)


@pytest.mark.parametrize("scheme", ["log-linear", "log-cubic", "mixed:2026-06-17"])
def test_to_quantlib_keeps_every_discount_factor(scheme):
    curve, dates = (
        rx.build_curves(EXAMPLE, interpolation=scheme).curve("ESTR"),
        pd.date_range("2025-06-10", periods=999, freq="29D"),
    )
    before = ql.Settings.instance().evaluationDate
    np.testing.assert_allclose(quantlib_factors(rx.to_quantlib(curve), dates), curve.discount_factor(dates), rtol=1e-9)
    assert ql.Settings.instance().evaluationDate == before
