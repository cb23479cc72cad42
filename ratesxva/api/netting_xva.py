"""`xva`."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from ratesxva.adjustments.integrator import ADJUSTMENTS
from ratesxva.api.inputs import book_and_market
from ratesxva.api.result import Result, origin
from ratesxva.api.simulation_settings import model_notes, recorded, simulation_settings
from ratesxva.conventions.dates import DAYS_PER_YEAR, to_datetimes
from ratesxva.errors import require
from ratesxva.io.sources import PathLike
from ratesxva.io.trade_file import Trades
from ratesxva.market.market import Market
from ratesxva.models.funding_spread import FundingModel
from ratesxva.simulation.integral import WRONG_WAY
from ratesxva.simulation.netting_sets import SetProblem, SimulationSettings, set_problems
from ratesxva.simulation.risk import tables as set_risk
from ratesxva.simulation.sweep import SetOutcome, simulate_set
from ratesxva.trades.book import Book, groups
from ratesxva.trades.delta import unquoted_notes
from ratesxva.workers import progress_bar, run_tasks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ratesxva.report.page import Section


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class XvaResult(Result):
    """`table` has each netting set's adjustments and their standard errors, `exposure` its profile after collateral,
    and `model` its market and model vols. Tables that were not computed are None."""

    _FILES: ClassVar = {
        "xva.csv": "table",
        "exposure.csv": "exposure",
        "model.csv": "model",
        "sensitivities.csv": "sensitivities",
        "allocation.csv": "allocation",
    }
    _TITLE: ClassVar = "Netting-set XVA"
    exposure: pd.DataFrame
    confidence: float
    model: pd.DataFrame | None = None
    sensitivities: pd.DataFrame | None = None
    allocation: pd.DataFrame | None = None

    def plot(self, netting_set: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """A netting set's exposure profile, by default that of the set with the largest adjustments."""
        from ratesxva.report.plots import exposure_profile

        table = self.table
        name = (
            table.netting_set[(table.cva.abs() + table.fva.abs()).idxmax()] if netting_set is None else str(netting_set)
        )
        currency = table.currency[table.netting_set == name]
        require(len(currency), f"there is no netting set {name!r} in this result.")
        rows = self.exposure[self.exposure.netting_set == name]
        return exposure_profile(rows, f"{name}: exposure after collateral", currency.iloc[0], self.confidence, ax)

    def _sections(self) -> Iterator["Section"]:
        from ratesxva.report.trade_sections import xva_sections

        return xva_sections(self.table, self.exposure, self.model, self.sensitivities, self.allocation, self.confidence)


def xva(
    trades: Trades | Book,
    market: Market | PathLike,
    *,
    paths: int = 8192,
    grid: str | None = None,
    seed: int = 1,
    volatility: float | None = None,
    mean_reversion: float = 0.03,
    funding_model: FundingModel | None = None,
    confidence: float = 0.99,
    sensitivities: bool = False,
    allocate: bool = False,
    executor: Executor | None = None,
    progress: bool = False,
) -> XvaResult:
    """Simulates each netting set under Hull-White and integrates its exposure into XVA. A cost is negative.

    `grid` is a step such as "2W"; by default it is fine enough for the set's collateral terms. Without `volatility`
    each set's model is calibrated to the market's swaptions. `paths` is rounded up to a multiple of 16.
    """
    book, market = book_and_market(trades, market)
    is_reused = sensitivities or allocate or (not executor and len(set(book.terms.netting_set)) > 1)
    settings = simulation_settings(
        paths, grid, seed, volatility, mean_reversion, funding_model, confidence, is_reused=is_reused
    )
    notes = model_notes(settings, market)
    problems = set_problems(book, market, settings, notes)
    with progress_bar("Simulating netting sets", len(problems), progress) as advance:
        task = partial(
            simulate_set,
            sensitivities=sensitivities,
            allocate=allocate,
            advance=None if executor else advance,
        )

        def outcomes() -> Iterator[SetOutcome]:
            for outcome in run_tasks(task, ((problem, settings.for_task(executor)) for problem in problems), executor):
                advance(bool(executor))
                yield outcome

        return xva_result(book, market, settings, zip(problems, outcomes(), strict=True), notes)


def xva_result(
    book: Book,
    market: Market,
    settings: SimulationSettings,
    solved: Iterable[tuple[SetProblem, SetOutcome]],
    notes: list[str],
) -> XvaResult:
    members, rows = groups(book.terms.netting_set), []
    parts: dict[str, list[pd.DataFrame]] = {"exposure": [], "model": [], "sensitivities": [], "allocation": []}
    for problem, outcome in solved:
        estimates, own, names = outcome.estimates, book.take(members[problem.name]), (*ADJUSTMENTS, WRONG_WAY)
        row = {
            "netting_set": problem.name,
            "counterparty": problem.terms.counterparty,
            "currency": problem.currency,
            "trades": len(own),
            "npv": problem.npv,
        }
        rows.append(
            row
            | {name: estimates.mean[name] for name in names}
            | {f"{name}_error": estimates.error(name) for name in names}
        )
        parts["exposure"].append(_exposure_rows(problem, outcome))
        if (fit := problem.fit.table) is not None:
            parts["model"].append(fit.assign(netting_set=problem.name)[["netting_set", *fit.columns]])
        if outcome.derivatives:
            parts["sensitivities"].append(set_risk.sensitivities(own, market, problem, outcome))
            notes += unquoted_notes(market, {problem.currency})
            if problem.terms.has_minimum_transfer:
                notes.append(
                    f"{problem.name}: sensitivities to quotes and vols hold the dates of the transfers. They can be "
                    "far off if the minimum transfer is large beside a margin period's move: check with a bump."
                )
        if outcome.shares:
            parts["allocation"].append(set_risk.allocation(own, market, problem, outcome))
    return XvaResult(
        table=pd.DataFrame(rows),
        confidence=settings.confidence,
        **{name: pd.concat(tables, ignore_index=True) for name, tables in parts.items() if tables},
        **origin(market, book, notes=notes, **recorded(settings)),
    )


def _exposure_rows(problem: SetProblem, outcome: SetOutcome) -> pd.DataFrame:
    days, curve, profile = problem.grid.days, problem.discounting, outcome.profile
    columns = {
        "netting_set": problem.name,
        "date": to_datetimes(curve.today + days),
        "epe": profile.expected.epe,
        "ene": profile.expected.ene,
        "pfe": profile.pfe,
        "negative_pfe": profile.negative_pfe,
        "expected_collateral": profile.expected.collateral,
        "discount_factor": np.exp(curve.structure.log_discount(days / DAYS_PER_YEAR)),
    }
    return pd.DataFrame(columns)
