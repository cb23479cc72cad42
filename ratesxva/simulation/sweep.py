"""One netting set, simulated: the task that a worker runs."""

from collections.abc import Callable
from dataclasses import dataclass

from ratesxva.simulation.csa.collateral import CollateralAccount
from ratesxva.simulation.integral import Estimates, PathIntegral, Samples, SimulatedProfile
from ratesxva.simulation.model.paths import Paths
from ratesxva.simulation.netting_sets import SetProblem, SimulationSettings
from ratesxva.simulation.risk.adjoint import Adjoint, sweep_back
from ratesxva.simulation.rows import Rows, chunk_dates, remembered
from ratesxva.simulation.values.ladder_values import LadderValues


@dataclass(frozen=True)
class SetOutcome:
    estimates: Estimates
    profile: SimulatedProfile
    derivatives: Adjoint | None = None
    shares: Adjoint | None = None


class SetSimulation:
    """`keep` holds on to every value and path, so that a candidate trade can be added to them."""

    def __init__(self, problem: SetProblem, settings: SimulationSettings, *, keep: bool = False) -> None:
        self.problem, terms, discounting = problem, problem.terms, problem.discounting.structure
        self.paths = Paths(problem.fit.model, settings.brownian, settings.funding_model, keep=keep)
        self.values = LadderValues(problem.ladder, self.paths, discounting, problem.grid.valued_days)
        self.value: Rows = self.values
        if keep or terms.lag:
            # A date's value is needed again one margin period later, if the grid has that date.
            recent = min(terms.lag, 64) + 3 * chunk_dates(self.paths.count)
            self.value = remembered(self.values, None if keep else recent)
        account = CollateralAccount(terms, problem.grid, problem.ladder.last_payment, self.value)
        self.integral = PathIntegral(account, self.paths, discounting, problem.costs, settings.confidence)
        self.samples: Samples | None = None  # once `outcome` has run

    def outcome(
        self, *, sensitivities: bool = False, allocate: bool = False, advance: Callable[[float], None] | None = None
    ) -> SetOutcome:
        self.samples = samples = self.integral.samples(tails=True, advance=advance)
        derivatives = sweep_back(self.integral, self.values, pro_rata=False) if sensitivities else None
        terms, shares = self.problem.terms, None
        if allocate:
            has_thresholds = terms.collateral_fraction and (terms.own_threshold or terms.counterparty_threshold)
            shares = (None if has_thresholds else derivatives) or sweep_back(self.integral, self.values, pro_rata=True)
        return SetOutcome(self.integral.estimates(samples), self.integral.profile(samples), derivatives, shares)


def simulate_set(
    task: tuple[SetProblem, SimulationSettings],
    sensitivities: bool,
    allocate: bool,
    advance: Callable[[float], None] | None,
) -> SetOutcome:
    return SetSimulation(*task).outcome(sensitivities=sensitivities, allocate=allocate, advance=advance)
