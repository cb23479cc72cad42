"""`fva` on the paths, for any trades that `xva` takes. Each is a netting set of its own, and nobody defaults."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ratesxva.adjustments.break_even import break_even
from ratesxva.adjustments.sensitivity_table import WITHOUT_DEFAULT
from ratesxva.api.fva_rows import SIMULATION, FvaRows, FvaTerms, refuse_unsolved
from ratesxva.api.model_arguments import ModelArguments
from ratesxva.api.simulation_settings import SimulationSetup
from ratesxva.arrays import Floats, is_first
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.market.market import Market
from ratesxva.market.netting import NettingSet
from ratesxva.simulation.candidates import Candidate, candidates
from ratesxva.simulation.exposure_table import exposure_columns
from ratesxva.simulation.netting_sets import SetBuilder, SetProblem
from ratesxva.simulation.risk.tables import sensitivities
from ratesxva.simulation.sweep import SetOutcome, Wanted, simulate_sets
from ratesxva.trades.book import Book

# In rate, as for a pre-deal quote: a slope that is 1% off misses by the tolerance.
_TOLERANCE, _TRUSTED_STEP = 1e-7, 1e-5


def simulated_fva(book: Book, market: Market, terms: FvaTerms, paths: int, seed: int, notes: list[str]) -> FvaRows:
    """The table has the adjustments and break-even rates. The caller has priced the trades and made their notes."""
    alone = replace(book, terms=replace(book.terms, netting_set=book.terms.trade_id))
    sets = {
        name: NettingSet(netting_set=name, counterparty=name, collateral_fraction=fraction, collateral_spread=spread)
        for name, fraction, spread in zip(book.terms.trade_id, terms.fraction, terms.spread, strict=True)
    }
    market, fitted = replace(market, netting_sets=sets, credit=None), ModelArguments(None, None, None, None, None)
    builder = SimulationSetup.of(market, paths, None, seed, fitted, None, terms.confidence).builder
    problems = builder.problems(alone, [])
    outcomes = _simulated(problems, Wanted(sensitivities=terms.sensitivities))
    table = pd.DataFrame([outcome.estimates.mean for outcome in outcomes])[WITHOUT_DEFAULT]
    table = table.assign(method=SIMULATION, fva_error=[outcome.estimates.error("fva") for outcome in outcomes])

    trades = list(candidates(alone, builder, []))
    rate = _break_even_rates(book, trades, problems, table, terms.charged, builder)
    stressed, stressed_rate = [name + "_pfe" * (name == "fva_collateral") for name in terms.charged], rate.copy()
    if "fva_collateral" in terms.charged and len(own := np.flatnonzero(terms.fraction)):
        own_trades, own_problems = [trades[place] for place in own], [problems[place] for place in own]
        stressed_rate[own] = _break_even_rates(
            book.take(own), own_trades, own_problems, table.iloc[own], stressed, builder
        )

    risk = []
    for place, (problem, outcome) in enumerate(zip(problems, outcomes, strict=True) if terms.sensitivities else ()):
        model, options = builder.models[problem.currency], builder.option_layouts.get(problem.name)
        rows = sensitivities(alone.take(np.array([place])), market, problem, outcome, model, options)
        risk.append(rows[rows.adjustment.isin(WITHOUT_DEFAULT)].assign(netting_set=book.terms.netting_set[place]))
    notes += [*builder.model_notes, f"{builder.settings.paths:,} paths, seed {seed}."]
    notes += ["--stepwise does not apply to the simulated trades."] * terms.stepwise
    table = table.assign(break_even_rate=rate, break_even_rate_pfe=stressed_rate)
    return FvaRows([table], _strip_rows(problems, outcomes, market.today), risk)


def _simulated(problems: Sequence[SetProblem], wanted: Wanted) -> list[SetOutcome]:
    """In the order of `problems`."""
    found = {problem.name: outcome for problem, outcome in simulate_sets(problems, wanted, None, None, lambda _: None)}
    return [found[problem.name] for problem in problems]


def _strip_rows(problems: Sequence[SetProblem], outcomes: Sequence[SetOutcome], today: int) -> list[pd.DataFrame]:
    """The exposure before collateral, on the grid's first date in each month from today, and on its last."""
    bare = [
        replace(problem, terms=replace(problem.terms, collateral_fraction=0.0))
        for problem in problems
        if problem.terms.collateral_fraction
    ]
    before_collateral = dict(zip((problem.name for problem in bare), _simulated(bare, Wanted()), strict=True))
    tables = []
    for place, (problem, outcome) in enumerate(zip(problems, outcomes, strict=True)):
        exposure = exposure_columns(problem, before_collateral.get(problem.name, outcome).profile, today, None)
        is_shown = is_first(12 * problem.grid.days // DAYS_PER_YEAR)
        is_shown[-1] = True
        columns = {"trade_id": problem.name, "date": exposure["date"][is_shown], "forward_rate": np.nan, "vol": np.nan}
        columns |= {name: exposure[name][is_shown] for name in ("epe", "ene", "pfe", "negative_pfe")}
        tables.append(pd.DataFrame(columns, index=np.full(is_shown.sum(), place)))
    return tables


def _break_even_rates(
    book: Book,
    trades: Sequence[Candidate],
    problems: Sequence[SetProblem],
    adjustments: pd.DataFrame,
    charged: Sequence[str],
    builder: SetBuilder,
) -> Floats:
    """Each trial rate is simulated on the same paths and dates. NaN for a trade that pays nothing at its rate."""
    booked, slope = (np.array([getattr(trade, name) for trade in trades]) for name in ("fixed_rate", "npv_by_rate"))
    own = np.flatnonzero(slope)
    tried, totals = booked[own], np.array([trades[place].npv for place in own.tolist()])
    totals = totals + adjustments[list(charged)].to_numpy()[own].sum(axis=1)

    def total(rate: Floats) -> Floats:
        changed = np.flatnonzero(rate != tried)  # the others have found their rates
        moved = [trades[own[trial]].moved(rate[trial] - booked[own[trial]], builder) for trial in changed]
        trials = [
            replace(problems[place], positions=trade.positions, npv=trade.npv)
            for place, trade in zip(own[changed], moved, strict=True)
        ]
        for trial, trade, outcome in zip(changed, moved, _simulated(trials, Wanted()), strict=True):
            tried[trial], totals[trial] = rate[trial], trade.npv + sum(outcome.estimates.mean[name] for name in charged)
        return totals.copy()

    rates = np.full(len(trades), np.nan)
    rates[own] = break_even(
        total, booked[own], totals.copy(), slope[own], tolerance=_TOLERANCE, trusted_step=_TRUSTED_STEP
    )
    refuse_unsolved(book, np.isnan(rates) & (slope != 0))
    return rates
