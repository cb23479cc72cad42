"""`predeal`, and `simulate` for a book that will be asked about more than once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from ratesxva import limits
from ratesxva.adjustments.break_even import charged
from ratesxva.api.inputs import as_book, as_market, book_and_market
from ratesxva.api.netting_xva import XvaResult, xva_result
from ratesxva.api.result import Result, origin
from ratesxva.api.simulation_settings import model_notes, recorded, simulation_settings
from ratesxva.errors import listed, require
from ratesxva.io.sources import PathLike
from ratesxva.io.trade_file import DEFAULT_ID, Trades
from ratesxva.market.market import Market
from ratesxva.models.funding_spread import FundingModel
from ratesxva.simulation.netting_sets import (
    SetBuilder,
    SetProblem,
    SimulationSettings,
    check_path_dates,
    check_sets,
    set_problems,
)
from ratesxva.simulation.predeal import Candidate, candidates, kept_simulation, quote
from ratesxva.simulation.sweep import SetSimulation
from ratesxva.trades.book import Book
from ratesxva.workers import progress_bar, run_tasks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ratesxva.report.page import Section

_Rows = dict[int, dict[str, object]]  # by the candidate's position


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PredealResult(Result):
    """`table` has what each new trade alone adds to its netting set, and the rate that covers it."""

    _FILES: ClassVar = {"predeal.csv": "table"}
    _TITLE: ClassVar = "Pre-deal quotes"

    def plot(self, trade_id: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """A new trade's adjustments in its netting set and alone, by default the first trade's."""
        from ratesxva.report.bars import netting_benefit

        rows = self.table if trade_id is None else self.table[self.table.trade_id == str(trade_id)]
        require(len(rows), f"there is no trade {trade_id!r} in this result.")
        return netting_benefit(rows.iloc[0], ax)

    def _sections(self) -> Iterator["Section"]:
        from ratesxva.report.trade_sections import predeal_sections

        return predeal_sections(self.table, str(self.settings["charge"]).split(","))


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Netting sets kept with their paths. `result` is what `xva` gives for them. Make one with `simulate`."""

    result: XvaResult
    _book: Book
    _market: Market
    _settings: SimulationSettings
    _sets: dict[str, SetSimulation]

    def predeal(self, new_trades: Trades | Book, *, charge: str | Iterable[str] = "cva,lva,fva") -> PredealResult:
        """As `ratesxva.predeal`, without simulating the book again. The book does not change."""
        names, notes = charged(charge, with_default=True)
        new, builder = (
            as_book(new_trades, self._market, name="new_trades"),
            SetBuilder(self._market, self._settings, notes),
        )
        check_sets(new, self._market, {name: kept.problem.currency for name, kept in self._sets.items()})
        found = list(candidates(new, self._market, notes))
        quotes = run_tasks(lambda each: quote(each, self._sets.get(each.netting_set), builder, names), found, None)
        rows = {each.position: row for each, row in zip(found, quotes, strict=True)}
        return _result(rows, self._book, new, self._market, self._settings, names, [*self.result.notes, *notes])

    def __repr__(self) -> str:
        return f"Simulation({self._market.date}, {self._settings.brownian.paths:,} paths: {listed(self._sets, most=6)})"


def simulate(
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
    progress: bool = False,
) -> Simulation:
    """Simulates as `xva` does, and keeps the paths for quick pre-deal quotes."""
    book, market = book_and_market(trades, market)
    settings = simulation_settings(
        paths, grid, seed, volatility, mean_reversion, funding_model, confidence, is_reused=True
    )
    notes = model_notes(settings, market)
    problems = set_problems(book, market, settings, notes)
    dates = sum(len(problem.grid.valued_days) for problem in problems)
    check_path_dates("The netting sets to keep", settings.brownian.paths, dates, limits.KEPT_PATH_DATES)
    kept = {problem.name: SetSimulation(problem, settings, keep=True) for problem in problems}
    with progress_bar("Simulating netting sets", len(kept), progress) as advance:
        outcomes = run_tasks(partial(SetSimulation.outcome, advance=advance), kept.values(), None)
        result = xva_result(book, market, settings, zip(problems, outcomes, strict=True), notes)
    return Simulation(result, book, market, settings, kept)


def predeal(
    trades: Trades | Book,
    market: Market | PathLike,
    new_trades: Trades | Book,
    *,
    charge: str | Iterable[str] = "cva,lva,fva",
    paths: int = 8192,
    grid: str | None = None,
    seed: int = 1,
    volatility: float | None = None,
    mean_reversion: float = 0.03,
    funding_model: FundingModel | None = None,
    confidence: float = 0.99,
    executor: Executor | None = None,
    progress: bool = False,
) -> PredealResult:
    """What each of `new_trades` alone would add to its netting set, on the same paths before and after.

    `charge` names the adjustments that the break-even rate covers.
    """
    names, notes = charged(charge, with_default=True)
    settings = simulation_settings(
        paths, grid, seed, volatility, mean_reversion, funding_model, confidence, is_reused=True
    )
    market = as_market(market)
    book, new = as_book(trades, market, may_be_empty=True), as_book(new_trades, market, name="new_trades")
    notes += model_notes(settings, market)
    wanted = set(new.terms.netting_set)
    touched = book.take(
        np.array(
            [name in wanted or name not in (market.netting_sets or ()) for name in book.terms.netting_set], dtype=bool
        )
    )
    problems = {problem.name: problem for problem in set_problems(touched, market, settings, notes)}
    check_sets(new, market, {name: problem.currency for name, problem in problems.items()})
    by_set = defaultdict(list)
    for candidate in candidates(new, market, notes):
        by_set[candidate.netting_set].append(candidate)
    tasks = ((problems.get(name), own, settings.for_task(executor)) for name, own in by_set.items())
    rows: _Rows = {}
    with progress_bar("Quoting", len(new), progress) as advance:
        for found, remarks in run_tasks(partial(_quote_set, market, names), tasks, executor):
            rows |= found
            notes += remarks
            advance(len(found))
    return _result(rows, book, new, market, settings, names, notes)


def _quote_set(
    market: Market, names: list[str], task: tuple[SetProblem | None, list[Candidate], SimulationSettings]
) -> tuple[_Rows, list[str]]:
    problem, own, settings = task
    builder = SetBuilder(market, settings, [])
    kept = kept_simulation(problem, builder) if problem else None
    return {candidate.position: quote(candidate, kept, builder, names) for candidate in own}, builder.notes


def _result(
    rows: _Rows, book: Book, new: Book, market: Market, settings: SimulationSettings, names: list[str], notes: list[str]
) -> PredealResult:
    if settings.volatility is None:
        notes = [*notes, "Standalone figures use the netting set's model, so xva on a candidate alone can differ."]
    given = {name for name in new.terms.trade_id if not DEFAULT_ID.fullmatch(name)}
    if repeated := sorted(given.intersection(book.terms.trade_id)):
        notes = [
            *notes,
            f"The book already has {listed(repeated, most=4)}. Each candidate is quoted as one more trade.",
        ]
    table = pd.DataFrame([rows[position] for position in sorted(rows)])
    return PredealResult(
        table=table, **origin(market, book, new, notes=notes, charge=",".join(names), **recorded(settings))
    )
