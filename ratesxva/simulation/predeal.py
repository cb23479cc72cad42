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
from ratesxva.simulation.positions import Positions
from ratesxva.simulation.sweep import Advance, SetOutcome, Wanted, simulate_on, window_on
from ratesxva.simulation.values.shared_rows import SharedRows, chunks, rows_at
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
        booked = alone = problem(candidate.positions)
        existing, outcome = self.solved.get(candidate.netting_set, (None, None))
        if existing:
            booked = problem(
                Positions(existing.outline + candidate.positions.outline), bracket=existing.grid.brackets_payments
            )
        notes += self.builder.grid_notes([alone], [candidate.trade_id])
        # A stated opening balance belongs to the trades that the set already has.
        alone = replace(alone, terms=replace(alone.terms, collateral_balance=None)) if existing else alone
        room = self._spare_rooms.pop() if self._spare_rooms else Scratch()
        trial = _Trial.of(
            candidate, booked, alone, existing, outcome, self._paths_of(candidate.currency), threads, room
        )
        before = trial.before()
        change, standalone = trial.after() - before, trial.standalone()

        def value(rate: Floats, parts: Sequence[str] = ()) -> Floats:
            """With those adjustments."""
            move = float(rate[0]) - candidate.fixed_rate
            moved = candidate.moved(move, self.builder) if candidate.rate_moves_options else None
            npv = moved.npv if moved else candidate.npv + move * candidate.npv_by_rate
            added = (
                (trial.with_candidate(moved).after(0.0) if moved else trial.after(move)) - before if parts else change
            )
            return np.array([npv + sum(added.mean[part] for part in parts)])

        def rate_at_zero(parts: Sequence[str]) -> float:
            opening = (
                candidate.fixed_rate,
                candidate.npv + sum(change.mean[part] for part in parts),
                candidate.npv_by_rate,
            )
            total = partial(value, parts=parts)
            rate = break_even(total, *np.array(opening)[:, None], tolerance=_TOLERANCE, trusted_step=_TRUSTED_STEP)
            return candidate.as_quoted(float(rate[0]))

        rate = rate_at_zero(charged) if candidate.npv_by_rate else np.nan
        is_model_priced = candidate.positions.options and candidate.npv_by_rate
        fair_rate = rate_at_zero(()) if is_model_priced else float(candidate.block.fair_rate[0])
        self._spare_rooms.append(room)
        if np.isnan(rate) and candidate.npv_by_rate:
            raise CalibrationError(f"{candidate.where}: no fixed rate covers the charges. Check the spreads and vols.")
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
            "break_even_premium": -candidate.npv - sum(change.mean[part] for part in charged) + 0.0,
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
    days: Ints  # on which the candidate is valued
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
        end = HORIZON if terms.has_minimum_transfer else candidate.positions.outline.last_payment + terms.lag
        stop = int(grid.days.searchsorted(end, side="right"))
        set_days, kept_values = grid.valued_on(slice(stop)), outcome.values if outcome else {}
        days = distinct(np.append(set_days, alone.grid.valued_days))
        check_path_dates(booked.name, paths.count, len(days), limits.KEPT_PATH_DATES)
        others = existing.positions if existing else Positions.none()
        new_days = np.array(
            [day for day in set_days[set_days < others.outline.last_payment].tolist() if day not in kept_values]
        )
        wanted = [(candidate.positions, days), (Positions(candidate.ladder_by_rate), days)]
        wanted += [(others, new_days)] if len(new_days) else []
        shared = SharedRows(paths, [request for each, own in wanted for request in each.requests(own)], is_reread=False)
        shared.load(0, days[-1], threads)
        own, by_rate, *new_values = _values(shared, wanted, threads, room)
        set_values = (
            kept_values | dict(zip(new_days.tolist(), new_values[0], strict=True)) if new_values else kept_values
        )
        old_days = existing.grid.days[:stop] if existing else None
        return cls(
            booked,
            alone,
            replace(booked, positions=others),
            outcome if old_days is not None and np.array_equal(old_days, grid.days[: len(old_days)]) else None,
            stop,
            shared,
            threads,
            days,
            candidate=lambda wanted: rows_at(own, days.searchsorted(wanted)),
            by_rate=lambda wanted: rows_at(by_rate, days.searchsorted(wanted)),
            others=set_values,
        )

    def with_candidate(self, moved: Candidate) -> "_Trial":
        """For the same trade at another rate."""
        (rows,) = _values(self.shared, [(moved.positions, self.days)], self.threads, Scratch())
        return replace(self, candidate=lambda wanted: rows_at(rows, self.days.searchsorted(wanted)))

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


def _values(
    shared: SharedRows, wanted: Sequence[tuple[Positions, Ints]], threads: Threads, room: Scratch
) -> list[Floats]:
    """Of each of those positions on its days, which are all loaded."""
    requests = [positions.requests(days)[0] for positions, days in wanted]
    values = threads.each(Valuation.of(shared, requests, threads, room).values, range(len(requests)))
    for (positions, days), rows in zip(wanted, values, strict=True):
        if valuer := positions.option_valuer(shared):
            rows += valuer.values(days, threads)
    return values
