"""What one more trade does to a simulated netting set, on the same paths."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ratesxva import limits
from ratesxva.adjustments.integrator import ADJUSTMENTS
from ratesxva.arrays import BASIS_POINT
from ratesxva.errors import CalibrationError
from ratesxva.simulation.candidates import Candidate
from ratesxva.simulation.fx.paths import JointPaths
from ratesxva.simulation.integral import WRONG_WAY
from ratesxva.simulation.model.shocks import HORIZON
from ratesxva.simulation.netting_sets import SetBuilder, SetProblem, check_path_dates
from ratesxva.simulation.sweep import Advance, SetOutcome, Wanted, simulate_on
from ratesxva.simulation.trial import Trial
from ratesxva.simulation.values.held import Rooms
from ratesxva.trades.discounting import Numeraire
from ratesxva.workers import Threads


class KeptSets:
    """Netting sets with their values on the paths. The paths reach as far as any candidate can."""

    def __init__(self, builder: SetBuilder) -> None:
        self.builder = builder
        self.solved: dict[str, tuple[SetProblem, SetOutcome]] = {}
        self._paths: dict[Numeraire, JointPaths] = {}
        self._spare_rooms: list[Rooms] = []

    def add(self, problems: Sequence[SetProblem], threads: Threads, advance: Advance | None = None) -> None:
        dates = sum(len(problem.grid.valued_days) for problem in problems)
        name = problems[0].name if len(problems) == 1 else "The netting sets to keep"
        check_path_dates(name, self.builder.settings.paths, dates, limits.KEPT_PATH_DATES)
        for numeraire in dict.fromkeys(problem.numeraire for problem in problems):
            own = [problem for problem in problems if problem.numeraire == numeraire]
            paths = self.paths_of(numeraire)
            for problem in own:
                paths.add(problem.foreign)
            paths.keep(True)  # the sets' own dates only, so that memory does not grow with each quote
            outcomes = simulate_on(paths, own, Wanted(values=True), threads, advance)
            paths.keep(False)
            self.solved |= {problem.name: (problem, outcome) for problem, outcome in zip(own, outcomes, strict=True)}

    def quote(
        self, candidate: Candidate, charged: Sequence[str], threads: Threads, notes: list[str]
    ) -> dict[str, object]:
        """The candidate's row of `predeal.csv`."""
        problem = partial(self.builder.problem, candidate.netting_set, candidate.numeraire, npv=0.0)
        booked = alone = problem(candidate.positions)
        existing, outcome = self.solved.get(candidate.netting_set, (None, None))
        if existing:
            booked = problem(
                existing.positions.outlined_with(candidate.positions), bracket=existing.grid.brackets_payments
            )
        notes += self.builder.grid_notes([alone], [candidate.trade_id])
        # A stated opening balance belongs to the trades that the set already has.
        alone = replace(alone, terms=replace(alone.terms, collateral_balance=None)) if existing else alone
        room = self._spare_rooms.pop() if self._spare_rooms else Rooms()
        trial = Trial.of(candidate, booked, alone, existing, outcome, self.paths_of(candidate.numeraire), threads, room)
        before = trial.before()
        change, standalone = trial.after() - before, trial.standalone()

        def total(rate: float, parts: Sequence[str]) -> float:
            move = rate - candidate.fixed_rate
            if not parts and candidate.rate_moves_options:
                return candidate.moved(move, self.builder).npv
            if not parts:
                return candidate.npv + move * candidate.npv_by_rate
            npv, after = trial.at_rate(candidate, rate, self.builder)
            return npv + sum(after.mean[part] - before.mean[part] for part in parts)

        def rate_at_zero(parts: Sequence[str]) -> float:
            return candidate.rate_at_zero(partial(total, parts=parts), sum(change.mean[part] for part in parts))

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

    def paths_of(self, numeraire: Numeraire) -> JointPaths:
        if numeraire not in self._paths:
            self._paths[numeraire] = JointPaths(numeraire.currency, self.builder.recipe(numeraire), HORIZON)
        return self._paths[numeraire]
