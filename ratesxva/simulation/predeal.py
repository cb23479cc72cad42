"""What one more trade does to a simulated netting set, on the same paths."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ratesxva import limits
from ratesxva.adjustments.break_even import break_even
from ratesxva.adjustments.integrator import ADJUSTMENTS
from ratesxva.arrays import BASIS_POINT, Floats, Scratch
from ratesxva.errors import CalibrationError
from ratesxva.simulation.candidates import Candidate
from ratesxva.simulation.integral import WRONG_WAY
from ratesxva.simulation.model.paths import Paths
from ratesxva.simulation.model.shocks import HORIZON
from ratesxva.simulation.netting_sets import SetBuilder, SetProblem, check_path_dates
from ratesxva.simulation.positions import Positions
from ratesxva.simulation.sweep import Advance, SetOutcome, Wanted, simulate_on
from ratesxva.simulation.trial import Trial
from ratesxva.workers import Threads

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
        trial = Trial.of(candidate, booked, alone, existing, outcome, self._paths_of(candidate.currency), threads, room)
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
