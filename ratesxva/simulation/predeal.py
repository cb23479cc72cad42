"""What one more trade does to a simulated netting set, on the same paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ratesxva import limits
from ratesxva.adjustments.break_even import break_even
from ratesxva.adjustments.integrator import ADJUSTMENTS
from ratesxva.arrays import BASIS_POINT, Floats, Ints, Scratch, distinct
from ratesxva.errors import CalibrationError
from ratesxva.simulation.candidates import Candidate
from ratesxva.simulation.integral import WRONG_WAY, Estimates
from ratesxva.simulation.model.paths import Paths
from ratesxva.simulation.model.shocks import HORIZON
from ratesxva.simulation.netting_sets import SetBuilder, SetProblem, check_path_dates
from ratesxva.simulation.sweep import Advance, SetOutcome, Wanted, simulate_on, window_on
from ratesxva.simulation.values.ladder import Ladder, Portfolio
from ratesxva.simulation.values.shared_rows import Request, SharedRows, chunks, rows_at
from ratesxva.simulation.values.valuation import Valuation
from ratesxva.workers import Threads

Rows = Callable[[Ints], Floats]  # deflated values on sorted days, shape (days, paths)

# In rate. A minimum transfer makes the adjustments jump a little, so that there may be no exact root.
_TOLERANCE = 1e-7
_TRUSTED_STEP = 1e-5  # a slope that is 1% off misses by the tolerance


class KeptSets:
    """Netting sets with their values on the paths. The paths reach as far as any candidate can."""

    def __init__(self, builder: SetBuilder) -> None:
        self.builder = builder
        self.solved: dict[str, tuple[SetProblem, SetOutcome]] = {}
        self._paths: dict[str, Paths] = {}
        self._spare_rooms: list[Scratch] = []

    def add(self, problems: Sequence[SetProblem], threads: Threads, advance: Advance | None = None) -> None:
        dates = sum(len(problem.grid.valued_days) for problem in problems)
        name = problems[0].name if len(problems) == 1 else "The netting sets to keep"
        check_path_dates(name, self.builder.settings.paths, dates, limits.KEPT_PATH_DATES)
        for currency in dict.fromkeys(problem.currency for problem in problems):
            own = [problem for problem in problems if problem.currency == currency]
            paths = self._paths_of(currency)
            paths.is_keeping = True  # the sets' own dates only, so that memory does not grow with each quote
            outcomes = simulate_on(paths, own, Wanted(values=True), threads, advance)
            paths.is_keeping = False
            self.solved |= {problem.name: (problem, outcome) for problem, outcome in zip(own, outcomes, strict=True)}

    def quote(
        self, candidate: Candidate, charged: Sequence[str], threads: Threads, notes: list[str]
    ) -> dict[str, object]:
        """The candidate's row of `predeal.csv`."""
        problem = partial(self.builder.problem, candidate.netting_set, candidate.currency, npv=0.0)
        booked = alone = problem(candidate.ladder)
        existing, outcome = self.solved.get(candidate.netting_set, (None, None))
        if existing:
            booked = problem(existing.ladder + candidate.ladder, bracket=existing.grid.brackets_payments)
        notes += self.builder.grid_notes([alone], [candidate.trade_id])
        # A stated opening balance belongs to the trades that the set already has.
        alone = replace(alone, terms=replace(alone.terms, collateral_balance=None)) if existing else alone
        room = self._spare_rooms.pop() if self._spare_rooms else Scratch()
        trial = _Trial.of(
            candidate, booked, alone, existing, outcome, self._paths_of(candidate.currency), threads, room
        )
        before = trial.before()
        change, standalone = trial.after() - before, trial.standalone()

        def total(rate: Floats) -> Floats:
            move = float(rate[0]) - candidate.fixed_rate
            moved = trial.after(move) - before
            return np.array([candidate.npv + move * candidate.npv_by_rate + sum(moved.mean[part] for part in charged)])

        opening = (
            candidate.fixed_rate,
            candidate.npv + sum(change.mean[part] for part in charged),
            candidate.npv_by_rate,
        )
        rate = float(
            break_even(total, *np.array(opening)[:, None], tolerance=_TOLERANCE, trusted_step=_TRUSTED_STEP)[0]
        )
        self._spare_rooms.append(room)
        if np.isnan(rate) and candidate.npv_by_rate:
            raise CalibrationError(f"{candidate.where}: no fixed rate covers the charges. Check the spreads and vols.")
        rate, fair_rate = candidate.as_quoted(rate), candidate.fair_rate
        return {
            "trade_id": candidate.trade_id,
            "netting_set": candidate.netting_set,
            "currency": candidate.currency,
            "npv": candidate.npv,
            "fixed_rate": candidate.fixed_rate,
            "fair_rate": fair_rate,
            "break_even_rate": rate,
            "running_charge_bp": np.sign(candidate.npv_by_rate) * (rate - fair_rate) / BASIS_POINT + 0.0,
            **{part: change.mean[part] for part in (*ADJUSTMENTS, WRONG_WAY)},
            **{f"standalone_{part}": standalone.mean[part] for part in ADJUSTMENTS},
            **{f"{part}_error": change.error(part) for part in ADJUSTMENTS},
        }

    def _paths_of(self, currency: str) -> Paths:
        if currency not in self._paths:
            self._paths[currency] = Paths(self.builder.recipe(currency), HORIZON)
        return self._paths[currency]


@dataclass(frozen=True)
class _Trial:
    """A candidate's values on the paths beside its set's. Before and after share the grid of the set as `booked`."""

    booked: SetProblem
    alone: SetProblem
    without: SetProblem
    kept: SetOutcome | None  # if its samples are on the dates of `booked`
    stop: int  # of those dates; the candidate changes nothing from there on
    shared: SharedRows
    threads: Threads
    candidate: Rows
    by_rate: Rows
    others: dict[int, Floats]  # the set's values by day, until its last payment

    @classmethod
    def of(
        cls,
        candidate: Candidate,
        booked: SetProblem,
        alone: SetProblem,
        existing: SetProblem | None,
        outcome: SetOutcome | None,
        paths: Paths,
        threads: Threads,
        room: Scratch,
    ) -> "_Trial":
        grid, terms = booked.grid, booked.terms
        # A minimum transfer carries a different balance on past the candidate's life.
        end = HORIZON if terms.has_minimum_transfer else candidate.ladder.last_payment + terms.lag
        stop = int(grid.days.searchsorted(end, side="right"))
        set_days, kept_values = grid.valued_on(slice(stop)), outcome.values if outcome else {}
        days = distinct(np.append(set_days, alone.grid.valued_days))
        check_path_dates(booked.name, paths.count, len(days), limits.KEPT_PATH_DATES)
        others = existing.ladder if existing else Ladder(np.zeros(0, dtype=np.int64), np.zeros(0))
        new_days = np.array(
            [day for day in set_days[set_days < others.last_payment].tolist() if day not in kept_values]
        )
        requests = [Request(Portfolio.of(ladder), days) for ladder in (candidate.ladder, candidate.ladder_by_rate)]
        requests += [Request(Portfolio.of(others), new_days)] if len(new_days) else []
        shared = SharedRows(paths, requests, is_reread=False)
        shared.load(0, days[-1], threads)
        own, by_rate, *new_values = threads.each(
            Valuation.of(shared, requests, threads, room).values, range(len(requests))
        )
        set_values = (
            kept_values | dict(zip(new_days.tolist(), new_values[0], strict=True)) if new_values else kept_values
        )
        old_days = existing.grid.days[:stop] if existing else None
        return cls(
            booked,
            alone,
            replace(booked, ladder=others),
            outcome if old_days is not None and np.array_equal(old_days, grid.days[: len(old_days)]) else None,
            stop,
            shared,
            threads,
            candidate=lambda wanted: rows_at(own, days.searchsorted(wanted)),
            by_rate=lambda wanted: rows_at(by_rate, days.searchsorted(wanted)),
            others=set_values,
        )

    def before(self) -> Estimates:
        if self.kept and self.kept.samples:
            return self.without.integral().estimates(self.kept.samples, self.stop)
        return self._estimates(self.without, self.stop, lambda days: self._with_others(days, 0 * self.candidate(days)))

    def after(self, rate_move: float | None = None) -> Estimates:
        """With a move of the candidate's fixed rate, it leaves out the adjustment that is a quantile."""

        def values(days: Ints) -> Floats:
            rows = self.candidate(days)
            return self._with_others(days, rows + rate_move * self.by_rate(days) if rate_move else rows)

        return self._estimates(self.booked, self.stop, values, quantiles=rate_move is None)

    def standalone(self) -> Estimates:
        return self._estimates(self.alone, len(self.alone.grid.days), self.candidate)

    def _with_others(self, days: Ints, rows: Floats) -> Floats:
        total = np.empty(rows.shape)
        for day, own, out in zip(days.tolist(), rows, total, strict=True):
            np.add(own, self.others.get(day, 0.0), out=out)
        return total

    def _estimates(self, problem: SetProblem, stop: int, values: Rows, *, quantiles: bool = True) -> Estimates:
        integral, paths = problem.integral(), self.shared.paths.count
        samples, balance = integral.blank_samples(), integral.account.opening_balance(paths)

        def record(dates: slice, balance: Floats) -> Floats:
            days = problem.grid.valued_on(dates)
            window = window_on(self.shared, dates, days, values(days))
            for step in integral.steps(window, balance):
                integral.record(step, samples, quantiles=quantiles, tails=False)
            return step.last_balance

        windows = list(chunks(stop, paths))
        if problem.terms.has_minimum_transfer:
            for dates in windows:
                balance = record(dates, balance)
        else:
            self.threads.each(partial(record, balance=balance), windows)
        return integral.estimates(samples, stop)
