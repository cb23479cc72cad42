"""ORE's schedules are QuantLib's."""

import numpy as np
import QuantLib as ql

from ratesxva.conventions.tenors import Tenor
from ratesxva.io.exchange.ore.schedules import Adjustment, Rule

_EPOCH = ql.Date(1, 1, 1970).serialNumber()
_RULES = {
    "following": ql.Following,
    "modified_following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
    "half_month": ql.HalfMonthModifiedFollowing,
    "unadjusted": ql.Unadjusted,
}


def quantlib_dates(rule):
    def date(day):
        return ql.Date(day + _EPOCH) if day else ql.Date()

    schedule = ql.Schedule(
        date(rule.start), date(rule.end), ql.Period(str(rule.tenor)), ql.TARGET(), _RULES[rule.adjustment.rule],
        _RULES[rule.last_adjustment.rule], getattr(ql.DateGeneration, rule.direction), rule.end_of_month,
        date(rule.first_date), date(rule.last_date),
    )  # fmt: skip
    return sorted({day.serialNumber() - _EPOCH for day in schedule})


def seeded_rule(random):
    start = int(random.integers(20_000, 22_000))
    if random.random() < 0.5:  # near a month's end
        start = ql.Date.endOfMonth(ql.Date(start + _EPOCH)).serialNumber() - _EPOCH - int(random.integers(3))
    end = Tenor(int(random.integers(12, 40))).after(start) + int(random.choice([0, 0, 1, -1, 2, -2, 17]))
    direction = str(random.choice(["Forward", "Backward", "ThirdWednesday", "Zero"], p=[0.45, 0.45, 0.08, 0.02]))
    is_plain = direction in ("Forward", "Backward")
    rules = [str(random.choice(list(_RULES)))] * 2 if random.random() < 0.7 else random.choice(list(_RULES), 2)
    return Rule(
        start,
        end,
        Tenor.parse(str(random.choice(["1M", "3M", "6M", "1Y", *["4W"] * is_plain]))),
        *(Adjustment("TARGET", str(rule)) for rule in rules),
        direction,
        is_plain and random.random() < 0.5,
        start + int(random.integers(10, 120)) if is_plain and random.random() < 0.2 else None,
        end - int(random.integers(10, 120)) if is_plain and random.random() < 0.2 else None,
    )


def test_seeded_rules_give_quantlibs_dates():
    random = np.random.default_rng(12)
    for rule in (seeded_rule(random) for _ in range(5000)):
        assert rule.dates().tolist() == quantlib_dates(rule), rule
