"""A ladder's value on every path, and the reverse: derivatives by those values, carried back to its claims."""

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.curves.interpolation import TermStructure
from ratesxva.simulation.model.paths import Paths
from ratesxva.simulation.risk.vol_risk import VolRisk
from ratesxva.simulation.values.ladder import Ladder
from ratesxva.simulation.values.ladder_polynomial import LadderPolynomial, horner, powers
from ratesxva.simulation.values.path_fixings import EndedOvernight, FixedTerm, RunningOvernight


class LadderValues:
    """Called with sorted, distinct days, each among `days` or on or after the last payment. Flows paid that day are
    out."""

    def __init__(self, ladder: Ladder, paths: Paths, discounting: TermStructure, days: Ints) -> None:
        self.ladder, self.paths = ladder, paths
        self.days = days = days[days < ladder.last_payment]
        self.discount = np.exp(discounting.log_discount(days / DAYS_PER_YEAR))
        self.polynomial = LadderPolynomial(ladder, paths, days)
        families = (
            FixedTerm(ladder, paths, days),
            RunningOvernight(ladder, paths, days),
            EndedOvernight(ladder, paths, days),
        )
        self.fixings = [family for family in families if len(family.claim)]

    def places(self, days: Ints) -> Ints:
        """Of the days before the last payment."""
        return np.searchsorted(self.days, days[days < self.ladder.last_payment])

    def coefficients(self, places: Ints) -> Floats:
        return self.polynomial.coefficients[places, : self.polynomial.degree[places].max() + 1]

    def __call__(self, days: Ints) -> Floats:
        places = self.places(days)
        if not len(places):
            return np.zeros((len(days), self.paths.count))
        state = self.paths.state(days)[: len(places)]
        value = horner(self.coefficients(places).T[:, :, None], state)
        for family in self.fixings:
            if (part := family.at(places, state)) is not None:
                value += (
                    part / self.paths.deflator(days)[: len(places)] if isinstance(family, RunningOvernight) else part
                )
        value *= 1 / self.discount[places, None]
        return value if len(places) == len(days) else np.pad(value, ((0, len(days) - len(places)), (0, 0)))


class LadderRisk:
    """Gathers the derivatives of `size` results. With `vol_risk` it passes on those by the paths themselves."""

    def __init__(self, values: LadderValues, size: int, vol_risk: VolRisk | None) -> None:
        self._values, self._vol_risk = values, vol_risk
        days, count = values.polynomial.coefficients.shape
        self._by_coefficient = np.zeros((days, size, count))
        self._by_claim = np.zeros((size, len(values.ladder.keys)))
        self.by_log_discount = np.zeros((size, days))  # on `values.days`, with the claims' values today held

    def add(self, days: Ints, by_value: Floats) -> None:
        """`by_value` has shape (size, days, paths). Calls are cheapest going back in time."""
        values, risk = self._values, self._vol_risk
        places = values.places(days)
        if not len(places):
            return
        days = days[: len(places)]
        by_value = by_value[:, : len(places)] / values.discount[places, None]
        state, coefficients = values.paths.state(days), values.coefficients(places)
        orders = np.arange(coefficients.shape[1])
        sums = by_value.transpose(1, 0, 2) @ powers(state, len(orders)).transpose(1, 2, 0)
        self._by_coefficient[places, :, : len(orders)] += sums
        self.by_log_discount[:, places] -= np.einsum("drn,dn->rd", sums, coefficients)
        if risk and len(orders) > 1:
            risk.add_state(days, by_value * horner((coefficients * orders).T[1:, :, None], state))
            # The value obeys the backward heat equation in the state and its variance.
            curvature = (coefficients * orders * (orders - 1))[:, 2:]
            risk.add_variance(days, np.einsum("drn,dn->rd", sums[..., :-2], curvature) / -2)
        for family in values.fixings:
            own = by_value
            if isinstance(family, RunningOvernight):
                own = by_value / values.paths.deflator(days)
                if risk and (part := family.at(places, state)) is not None:
                    risk.add_log_account(days, own * part)
            self.by_log_discount[:, places] -= family.pull_back(places, state, own, self._by_claim, risk)
            if risk:
                family.settle_risk(risk, places[-1])

    def by_claim(self) -> Floats:
        """Finishes the sweep. Shape (size, claims)."""
        if self._vol_risk:
            for family in self._values.fixings:
                family.settle_risk(self._vol_risk, -1)
        return self._by_claim + self._values.polynomial.by_claim(self._by_coefficient)
