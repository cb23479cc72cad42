"""Builds curves from quotes: each date and currency is one system of equations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ratesxva.arrays import Floats, Ints, Objects
from ratesxva.cashflows.fixings import Fixings
from ratesxva.conventions.dates import DAYS_PER_YEAR, to_date
from ratesxva.conventions.indices import Index
from ratesxva.conventions.standard_indices import discount_index
from ratesxva.curves.calibrated import Calibration
from ratesxva.curves.curve import Curve
from ratesxva.curves.instruments import OF_PAIRS, Kind
from ratesxva.curves.interpolation import Interpolation
from ratesxva.curves.pair_calibration import calibrate_pair
from ratesxva.curves.par_rates import Family, resolve
from ratesxva.curves.quotes import Quotes
from ratesxva.curves.solver import CURVE_STRIDE, Annuities, Projections, System, solve
from ratesxva.errors import CalibrationError, InputError, located

_TURN_SOLVES = 3
_STEP = 1e-6  # of the two small derivatives that are differences


@dataclass(frozen=True)
class BuildSettings:
    fixings: Fixings = field(default_factory=Fixings)
    interpolations: Mapping[str, Interpolation] = field(default_factory=dict)  # by index

    def interpolation(self, index: Index) -> Interpolation:
        return self.interpolations.get(index.name, Interpolation())


def calibrate(
    quotes: Quotes, settings: BuildSettings, *, keep_jacobian: bool
) -> Iterator[tuple[int, Calibration | InputError]]:
    """Each date's and currency's curves and then each pair's, or why there are none."""
    is_of_pair = quotes.is_kind(*OF_PAIRS)
    if not is_of_pair.any():
        yield from _currencies(quotes, settings, keep_jacobian)
        return
    curves, failed = defaultdict[int, list[Curve]](list), set()
    for today, result in _currencies(quotes.take(~is_of_pair), settings, keep_jacobian):
        if isinstance(result, InputError):
            failed.add(today)
        else:
            curves[today] += result.curves
        yield today, result
    name = np.array([each.index.name for each in quotes.instruments])[quotes.code]
    for today in sorted(set(quotes.today[is_of_pair].tolist()) - failed):
        rows = np.flatnonzero(is_of_pair & (quotes.today == today))
        for pair in np.unique(name[rows]):
            own = quotes.take(rows[name[rows] == pair])
            scheme = settings.interpolation(own.instruments[own.code[0]].index)
            try:
                yield today, calibrate_pair(own, curves[today], scheme, keep_jacobian=keep_jacobian)
            except InputError as error:
                yield today, error


def _currencies(
    quotes: Quotes, settings: BuildSettings, keep_jacobian: bool
) -> Iterator[tuple[int, Calibration | InputError]]:
    """Dates share the work of making schedules."""
    is_turn = quotes.is_kind(Kind.TURN)
    turns, quotes = quotes.take(is_turn), quotes.take(~is_turn) if is_turn.any() else quotes
    for place, (today, code) in enumerate(zip(turns.today.tolist(), turns.code, strict=True)):
        name = turns.instruments[code].index.name
        if all(quotes.instruments[own].index.name != name for own in quotes.code[quotes.today == today]):
            yield today, InputError(f"{turns.named([place])} needs other {name} quotes on {to_date(today)}.")
    for today, problem in _problems(quotes, settings):
        try:
            yield today, problem.calibration(turns, keep_jacobian) if isinstance(problem, _Problem) else problem
        except InputError as error:
            yield today, error


@dataclass(frozen=True)
class _Problem:
    quotes: Quotes
    indices: list[Index]
    nodes: Ints
    system: System
    rate: Floats
    guess: Floats
    settings: BuildSettings

    def solution(self) -> tuple[Floats, Floats] | None:
        return solve(self.system, self.rate, self.guess) or solve(self.system, self.rate, np.zeros(len(self.rate)))

    def calibration(self, turns: Quotes, keep_jacobian: bool) -> Calibration:
        """`turns` may be of any date and currency."""
        turns = self._own(turns) if len(turns) else turns
        curves: list[Curve] = []
        # A jump's size depends a little on the rate beneath it, so each solve takes those of the one before.
        for _ in range(1 + _TURN_SOLVES * bool(len(turns))):
            self.system.jumps = self._jumps(curves, self.system.points) if curves else None
            solution = self.solution()
            if solution is None:
                raise self._failure()
            nodes, model_rate = solution
            curves = self._curves(nodes + self._jumps(curves, self.nodes) if curves else nodes, turns)
        return Calibration(
            curves, self.quotes, model_rate, turns, self._jacobian(nodes, curves) if keep_jacobian else None
        )

    def _own(self, turns: Quotes) -> Quotes:
        """Those that are not yet past, in order."""
        today = int(self.quotes.today[0])
        places: dict[tuple[int, int], int] = {}
        for place in np.flatnonzero(turns.today == today).tolist():
            turn = turns.instruments[turns.code[place]]
            if turn.index in self.indices and turn.start >= today:
                earlier = places.setdefault((self.indices.index(turn.index), turn.start), place)
                if earlier != place:
                    raise InputError(f"{turns.named([earlier, place])} are the same turn. Keep one.")
        return turns.take(np.array([places[key] for key in sorted(places)], dtype=np.int64))

    def _curves(self, log_discounts: Floats, turns: Quotes) -> list[Curve]:
        today = int(self.quotes.today[0])
        bounds = np.searchsorted(self.nodes, CURVE_STRIDE * np.arange(len(self.indices) + 1))
        days, factors = self.nodes % CURVE_STRIDE + today, np.exp(log_discounts)
        given = [(turns.instruments[code], float(size)) for code, size in zip(turns.code, turns.quote, strict=True)]
        return [
            Curve(
                index,
                today,
                days[first:stop],
                factors[first:stop],
                self.settings.interpolation(index),
                tuple((turn.start, size) for turn, size in given if turn.index == index),
            )
            for index, (first, stop) in zip(self.indices, pairwise(bounds), strict=True)
        ]

    def _jump_weights(self, curves: list[Curve], points: Ints) -> Iterator[tuple[Floats, float]]:
        """For each jump, its weight in the log discount factor at each point, and its size."""
        for number, curve in enumerate(curves):
            if curve.turns and (jumps := curve.structure.jumps):
                weights = jumps.weights(points % CURVE_STRIDE / DAYS_PER_YEAR).T * (points // CURVE_STRIDE == number)
                yield from zip(weights, jumps.size, strict=True)

    def _jumps(self, curves: list[Curve], points: Ints) -> Floats:
        return sum((weights * size for weights, size in self._jump_weights(curves, points)), np.zeros(len(points)))

    def _jacobian(self, nodes: Floats, curves: list[Curve]) -> Floats:
        system, jumps = self.system, self.system.jumps
        model_rate = system.evaluate(nodes)
        columns = [system.jacobian()]
        for weights, _ in self._jump_weights(curves, system.points):
            system.jumps = _STEP * weights + (0.0 if jumps is None else jumps)
            columns.append((system.evaluate(nodes) - model_rate)[:, None] / _STEP)
        matrix = np.hstack(columns)
        if any(index.day_count.compounds or index.fixed_day_count.compounds for index in self.indices):
            # A compounding leg's annuity holds its own quote.
            _, moved = next(_problems(self.quotes.moved(_STEP), self.settings))
            assert isinstance(moved, _Problem)
            moved.system.jumps = jumps
            matrix /= 1 - (moved.system.evaluate(nodes) - model_rate)[:, None] / _STEP
        turn_by_jump = [_growth_per_year(curve, day) for curve in curves for day, _ in curve.turns]
        return np.vstack([matrix, np.hstack([np.zeros((len(turn_by_jump), len(nodes))), np.diag(turn_by_jump)])])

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


def _growth_per_year(curve: Curve, day: int) -> float:
    """The rise in that day's overnight rate for a unit rise in its log growth."""
    end = curve.index.period_end(np.array(day))
    growth = curve.discount_factor(to_date(day)) / curve.discount_factor(to_date(int(end)))
    return float(growth / curve.index.years(np.array(day), end))


def _problems(quotes: Quotes, settings: BuildSettings) -> Iterator[tuple[int, _Problem | InputError]]:
    currencies = np.array([instrument.index.currency for instrument in quotes.instruments], dtype=str)
    for currency in np.unique(currencies[np.unique(quotes.code)]):
        yield from _Days(quotes.take((currencies == currency)[quotes.code]), settings).problems()


class _Days:
    """One currency's quotes on several dates, resolved together and then cut into a system for each date."""

    def __init__(self, quotes: Quotes, settings: BuildSettings) -> None:
        # A fixed order of instruments makes the result independent of the file's row order, to the last bit.
        order = np.array([str(instrument) for instrument in quotes.instruments]).argsort().argsort()
        self.quotes = quotes = quotes.take(np.lexsort((order[quotes.code], quotes.today)))
        self.settings, resolved = settings, resolve(quotes, settings.fixings)
        self.pillar, self.faults, families = resolved.pillar, resolved.faults, resolved.families
        self.indices = sorted({family.index for family in families}, key=lambda index: (index.tenor.years, index.name))
        place = {index.name: number for number, index in enumerate(self.indices)}
        self.own = np.array([place.get(i.index.name, -1) for i in quotes.instruments])[quotes.code]
        self.other = np.array([place.get((i.other_index or i.index).name, -1) for i in quotes.instruments])[quotes.code]
        self.rate, self.is_basis = quotes.rate, self.own != self.other
        dates, firsts = np.unique(quotes.today, return_index=True)
        self.dates, self.bounds = dates.tolist(), [*firsts.tolist(), len(quotes)]
        self.families = [
            _DatedFamily(family, place[family.index.name], quotes.today, self.bounds) for family in families
        ]

    def problems(self) -> Iterator[tuple[int, _Problem | InputError]]:
        for number, today in enumerate(self.dates):
            try:
                yield today, self._problem(number, today)
            except InputError as error:
                yield today, error

    def _problem(self, number: int, today: int) -> _Problem:
        rows = slice(self.bounds[number], self.bounds[number + 1])
        own = self.own[rows]
        present = sorted(set(own.tolist()))
        try:
            discounting = self.indices.index(discount_index(self.indices[place] for place in present))
        except ValueError as error:
            where = located(self.quotes.source, self.quotes.row[rows], most=3)
            raise InputError(f"{where} ({to_date(today)}): {error}") from None
        present.sort(key=lambda place: place != discounting)
        curve = np.full(len(self.indices), -1)
        curve[present] = np.arange(len(present))
        nodes = curve[own] * CURVE_STRIDE + self.pillar[rows] - today
        order = np.argsort(nodes, kind="stable")
        self._check(rows, nodes, order, curve)
        indices = [self.indices[place] for place in present]
        schemes = [self.settings.interpolation(index) for index in indices]
        smooth_from, on_zero_rates = (
            [each.smooth_from(today) for each in schemes],
            [each.on_zero_rates for each in schemes],
        )
        nodes, places = nodes[order], order + rows.start
        system = System(nodes, smooth_from, on_zero_rates, *self._coupons(number, curve.tolist(), np.argsort(order)))
        rate, times = self.rate[places], nodes % CURVE_STRIDE / DAYS_PER_YEAR
        discounts = nodes < CURVE_STRIDE
        level = np.where(self.is_basis[places], np.interp(times, times[discounts], rate[discounts]), rate)
        return _Problem(self.quotes.take(places), indices, nodes, system, rate, -level * times, self.settings)

    def _check(self, rows: slice, nodes: Ints, order: Ints, curve: Ints) -> None:
        named = self.quotes.named
        problems = [
            f"{named([place])} {cause}." for place, cause in self.faults.items() if rows.start <= place < rows.stop
        ]
        for place in (rows.start + np.flatnonzero(curve[self.other[rows]] < 0)).tolist():
            other = self.indices[self.other[place]].name
            problems.append(f"{named([place])} needs a {other} curve, and {other} has no quotes on that date.")
        ordered = nodes[order]
        for node in dict.fromkeys(ordered[1:][ordered[1:] == ordered[:-1]].tolist()):
            places = rows.start + np.flatnonzero(nodes == node)
            pillar = to_date(self.pillar[places[0]])
            problems.append(f"{named(places)} {'both' if len(places) == 2 else 'all'} end on {pillar}. Keep one.")
        if problems:
            raise InputError(*problems)

    def _coupons(self, number: int, curve: list[int], equation: Ints) -> tuple[Ints, Floats, Annuities, Projections]:
        parts, count = [], 0
        for family in self.families:
            parts.append(family.on(number, count, curve[family.index]))
            count += len(parts[-1][0])
        quote, sign, *columns = map(np.concatenate, zip(*parts, strict=True))
        return equation[quote - self.bounds[number]], sign, Annuities(*columns[:3]), Projections(*columns[3:])


class _DatedFamily:
    """A family's coupons in days from their own dates, and where each date's begin."""

    def __init__(self, family: Family, index: int, today: Ints, bounds: list[int]) -> None:
        self.index, self._par_rates, fixed, floating = index, family.par_rates, family.fixed, family.floating
        owners, today = np.searchsorted(family.par_rates.quote, bounds), today[family.par_rates.quote]
        self._cuts = np.array(
            [owners, np.searchsorted(fixed.owner, owners), np.searchsorted(floating.owner, owners)]
        ).T.tolist()
        self._fixed = Annuities(fixed.owner, fixed.payment - today[fixed.owner], fixed.accrual)
        now = today[floating.owner]
        days = (day - now for day in (floating.payment, floating.rate_start, floating.rate_end))
        self._floating = floating.owner, *days, floating.accrual / floating.rate_accrual, floating.known_interest

    def on(self, number: int, first_par_rate: int, curve: int) -> tuple[Objects, ...]:
        """The columns of that date's `ParRates`, `Annuities` and `Projections`."""
        owners, fixed, floating = map(slice, self._cuts[number], self._cuts[number + 1])
        renumber, origin, leg = first_par_rate - owners.start, curve * CURVE_STRIDE, self._fixed
        owner, payment, start, end, scale, interest = (column[floating] for column in self._floating)
        return (
            *(self._par_rates.quote[owners], self._par_rates.sign[owners]),
            *(leg.par_rate[fixed] + renumber, leg.payment[fixed], leg.accrual[fixed]),
            *(owner + renumber, payment, start + origin, end + origin, scale, interest),
        )
