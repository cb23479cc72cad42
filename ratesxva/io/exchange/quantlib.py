"""Hands a curve to QuantLib, without touching its global state."""

from typing import Any

import numpy as np

from ratesxva.conventions.dates import to_date, to_datetimes
from ratesxva.curves.curve import Curve
from ratesxva.errors import require

_LONGEST_TURN = 31  # days until the next fixing, whatever the holidays


def to_quantlib(curve: Curve) -> Any:
    """A QuantLib `YieldTermStructure` with the curve's discount factor on every date, extrapolation included."""
    import QuantLib as ql

    require(isinstance(curve, Curve), f"curve: expected a Curve, not {type(curve).__name__}.")
    kind, days, factors = ql.DiscountCurve, curve.pillar_days, curve.discount_factors
    scheme = curve.interpolation.label(curve.today)
    if scheme == "log-cubic" and len(days) > 1 and not curve.turns:
        kind = ql.NaturalLogCubicDiscountCurve
    elif scheme != "log-linear" or curve.turns:
        # A node for each day is exact, and the extra last one carries the spline's final forward on.
        last = max([days[-1], *(day + _LONGEST_TURN for day, _ in curve.turns)])
        days = np.arange(curve.today + 1, last + 2)
        factors = curve.discount_factor(to_datetimes(days))
    dates = [ql.Date(date.day, date.month, date.year) for date in map(to_date, [curve.today, *days])]
    structure = kind(dates, [1.0, *factors.tolist()], ql.Actual365Fixed())
    structure.enableExtrapolation()
    return structure
