"""Builds curves from quotes: each date and currency is one system of equations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.cashflows.fixings import Fixings
from ratesxva.conventions.dates import DAYS_PER_YEAR, to_date
from ratesxva.conventions.indices import Index, discount_index
from ratesxva.curves.curve import Curve
from ratesxva.curves.instruments import resolve
from ratesxva.curves.interpolation import Interpolation
from ratesxva.curves.quotes import Kind, Quotes
from ratesxva.curves.solver import CURVE_STRIDE, Annuities, Projections, System, solve
from ratesxva.errors import CalibrationError, InputError, located


@dataclass(frozen=True)
class BuildSettings:
    fixings: Fixings = field(default_factory=Fixings)
    interpolations: Mapping[str, Interpolation] = field(default_factory=dict)  # by index

    def interpolation(self, index: Index) -> Interpolation:
        return self.interpolations.get(index.name, Interpolation())


@dataclass(frozen=True)
class Calibration:
    """One currency's curves on one date. Quotes are ordered as the nodes: by curve, discounting first, then pillar."""

    curves: list[Curve]
    quotes: Quotes
    model_rate: Floats
    jacobian: Floats | None  # quotes by nodes (log discount factors)


def calibrate(
    quotes: Quotes, settings: BuildSettings, *, keep_jacobian: bool
) -> Iterator[tuple[int, Calibration | InputError]]:
    """Each date's and currency's curves, or why there are none. Dates share the work of making schedules."""
    for today, problem in _problems(quotes, settings):
        try:
            yield today, problem.calibration(keep_jacobian) if isinstance(problem, _Problem) else problem
        except InputError as error:
            yield today, error


@dataclass(frozen=True)
class _Problem:
    quotes: Quotes
    indices: list[Index]
    nodes: Ints
    system: System
    settings: BuildSettings

    def solution(self) -> tuple[Floats, Floats] | None:
        rate, times = self.quotes.rate, self.nodes % CURVE_STRIDE / DAYS_PER_YEAR
        discounting = self.nodes < CURVE_STRIDE
        is_basis = np.array([instrument.kind is Kind.BASIS for instrument in self.quotes.instruments])[self.quotes.code]
        level = np.where(is_basis, np.interp(times, times[discounting], rate[discounting]), rate)
        return solve(self.system, rate, -level * times) or solve(self.system, rate, np.zeros(len(rate)))

    def calibration(self, keep_jacobian: bool) -> Calibration:
        solution = self.solution()
        if solution is None:
            raise self._failure()
        log_discounts, model_rate = solution
        today = int(self.quotes.today[0])
        bounds = np.searchsorted(self.nodes, CURVE_STRIDE * np.arange(len(self.indices) + 1))
        days, factors = self.nodes % CURVE_STRIDE + today, np.exp(log_discounts)
        curves = [
            Curve(index, today, days[first:stop], factors[first:stop], self.settings.interpolation(index))
            for index, (first, stop) in zip(self.indices, pairwise(bounds), strict=True)
        ]
        jacobian = None
        if keep_jacobian:
            self.system.evaluate(log_discounts)
            jacobian = self.system.jacobian()
        return Calibration(curves, self.quotes, model_rate, jacobian)

    def _failure(self) -> CalibrationError:
        """Names the first quote that cannot be added to those before it, as a bootstrap would."""
        solvable, failing = 0, len(self.quotes)
        while failing - solvable > 1:
            middle = (solvable + failing) // 2
            _, part = next(_problems(self.quotes.take(slice(middle)), self.settings))
            if isinstance(part, _Problem) and part.solution() is None:
                failing = middle
            else:
                solvable = middle
        culprit, today = failing - 1, to_date(self.quotes.today[0])
        before = ""
        if culprit and self.nodes[culprit] // CURVE_STRIDE == self.nodes[culprit - 1] // CURVE_STRIDE:
            before = f" and the one before it, in row {self.quotes.row[culprit - 1]}"
        return CalibrationError(
            f"{self.quotes.named([culprit])} at {self.quotes.quote[culprit]:g} cannot be repriced together with "
            f"the shorter quotes of {today}: the solve failed. Check this quote{before}."
        )


def _problems(quotes: Quotes, settings: BuildSettings) -> Iterator[tuple[int, _Problem | InputError]]:
    currencies = np.array([instrument.index.currency for instrument in quotes.instruments])
    for currency in np.unique(currencies[np.unique(quotes.code)]):
        yield from _Days(quotes.take((currencies == currency)[quotes.code]), settings).problems()


class _Days:
    """One currency's quotes on several dates, resolved together and then cut into a system for each date."""

    def __init__(self, quotes: Quotes, settings: BuildSettings) -> None:
        # A fixed order of instruments makes the result independent of the file's row order, to the last bit.
        order = np.array([str(instrument) for instrument in quotes.instruments]).argsort().argsort()
        self.quotes = quotes = quotes.take(np.lexsort((order[quotes.code], quotes.today)))
        self.settings, resolved = settings, resolve(quotes, settings.fixings)
        self.pillar, self.faults, self.families = resolved.pillar, resolved.faults, resolved.families
        self.indices = sorted({family.index for family in self.families}, key=lambda index: (index.months, index.name))
        place = {index.name: number for number, index in enumerate(self.indices)}
        self.own = np.array([place.get(i.index.name, -1) for i in quotes.instruments])[quotes.code]
        self.other = np.array([place.get((i.other_index or i.index).name, -1) for i in quotes.instruments])[quotes.code]
        self.family_index = [place[family.index.name] for family in self.families]

    def problems(self) -> Iterator[tuple[int, _Problem | InputError]]:
        dates, firsts = np.unique(self.quotes.today, return_index=True)
        bounds = np.append(firsts, len(self.quotes))
        cuts = []
        for family in self.families:
            owners = np.searchsorted(family.par_rates.quote, bounds)
            cuts.append(
                (owners, np.searchsorted(family.fixed.owner, owners), np.searchsorted(family.floating.owner, owners))
            )
        for number, today in enumerate(dates.tolist()):
            own_cuts = [[slice(cut[number], cut[number + 1]) for cut in family] for family in cuts]
            try:
                yield today, self._problem(today, slice(bounds[number], bounds[number + 1]), own_cuts)
            except InputError as error:
                yield today, error

    def _problem(self, today: int, rows: slice, cuts: list[list[slice]]) -> _Problem:
        quotes, own = self.quotes.take(rows), self.own[rows]
        present = np.unique(own).tolist()
        where = f"{located(quotes.source, quotes.row, most=3)} ({to_date(today)})"
        discounting = self.indices.index(discount_index((self.indices[number] for number in present), where))
        present.sort(key=lambda number: number != discounting)
        curve = np.full(len(self.indices), -1)
        curve[present] = np.arange(len(present))
        nodes = curve[own] * CURVE_STRIDE + self.pillar[rows] - today
        order = np.argsort(nodes, kind="stable")
        self._check(quotes, rows, nodes, order, curve)
        indices = [self.indices[number] for number in present]
        smooth_from = [self.settings.interpolation(index).smooth_from(today) for index in indices]
        system = System(nodes[order], smooth_from, *self._coupons(today, rows, cuts, curve, np.argsort(order)))
        return _Problem(quotes.take(order), indices, nodes[order], system, self.settings)

    def _check(self, quotes: Quotes, rows: slice, nodes: Ints, order: Ints, curve: Ints) -> None:
        problems = [
            f"{quotes.named([place - rows.start])} {cause}."
            for place, cause in self.faults.items()
            if rows.start <= place < rows.stop
        ]
        for place in np.flatnonzero(curve[self.other[rows]] < 0).tolist():
            other = self.indices[self.other[rows][place]].name
            problems.append(f"{quotes.named([place])} needs a {other} curve, and {other} has no quotes on that date.")
        ordered = nodes[order]
        for node in dict.fromkeys(ordered[1:][ordered[1:] == ordered[:-1]].tolist()):
            places = np.flatnonzero(nodes == node)
            pillar = to_date(self.pillar[rows][places[0]])
            problems.append(
                f"{quotes.named(places)} {'both' if len(places) == 2 else 'all'} end on {pillar}. Keep one."
            )
        if problems:
            raise InputError(*problems)

    def _coupons(
        self, today: int, rows: slice, cuts: list[list[slice]], curve: Ints, equation: Ints
    ) -> tuple[Ints, Floats, Annuities, Projections]:
        quote, sign, annuities, projections, count = [], [], [], [], 0
        for family, index, (owners, fixed, floating) in zip(self.families, self.family_index, cuts, strict=True):
            quote.append(equation[family.par_rates.quote[owners] - rows.start])
            sign.append(family.par_rates.sign[owners])
            renumber, origin = count - owners.start, curve[index] * CURVE_STRIDE - today
            leg, coupons = family.fixed, family.floating
            annuities.append(Annuities(leg.owner[fixed] + renumber, leg.payment[fixed] - today, leg.accrual[fixed]))
            projections.append(
                Projections(
                    coupons.owner[floating] + renumber,
                    coupons.payment[floating] - today,
                    coupons.rate_start[floating] + origin,
                    coupons.rate_end[floating] + origin,
                    coupons.accrual[floating] / coupons.rate_accrual[floating],
                    coupons.known_interest[floating],
                )
            )
            count += owners.stop - owners.start
        return (
            np.concatenate(quote),
            np.concatenate(sign),
            Annuities.stacked(annuities),
            Projections.stacked(projections),
        )
