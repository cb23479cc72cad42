"""What one more trade does to a simulated netting set, on the same paths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ratesxva import limits
from ratesxva.adjustments.break_even import break_even
from ratesxva.adjustments.integrator import ADJUSTMENTS
from ratesxva.arrays import BASIS_POINT, Floats
from ratesxva.conventions.indices import Index
from ratesxva.errors import CalibrationError
from ratesxva.market.market import Market
from ratesxva.simulation.csa.collateral import CollateralAccount
from ratesxva.simulation.grid import Grid
from ratesxva.simulation.integral import WRONG_WAY, PathIntegral
from ratesxva.simulation.netting_sets import SetBuilder, SetProblem, check_path_dates
from ratesxva.simulation.rows import Rows, remembered
from ratesxva.simulation.sweep import SetSimulation
from ratesxva.simulation.values.ladder import Ladder
from ratesxva.simulation.values.ladder_values import LadderValues
from ratesxva.trades.blocks import priced_blocks
from ratesxva.trades.book import Book
from ratesxva.trades.claims import Claims

# In rate. A minimum transfer makes the adjustments jump a little, so that there may be no exact root.
_TOLERANCE = 1e-7
_SAME_MODEL_REACH = 1.1  # a candidate that lives longer than this many times the set calls for a new calibration


@dataclass(frozen=True)
class Candidate:
    position: int
    trade_id: str
    netting_set: str
    where: str
    index: Index
    npv: float
    fixed_rate: float
    fair_rate: float
    npv_by_rate: float
    ladder: Ladder
    ladder_by_rate: Ladder


def candidates(book: Book, market: Market, notes: list[str]) -> Iterator[Candidate]:
    for block in priced_blocks(book, market, notes):
        claims, priced, terms = Claims.of(block.priced, block.fixed_rate), block.priced, block.book.terms
        keys, by_rate = claims.keys(), Claims.of(priced, block.fixed_rate + 1).value - claims.value
        for trade, position in enumerate(block.positions.tolist()):
            own = claims.owner == trade
            moves = own & (by_rate != 0)
            yield Candidate(
                position,
                terms.trade_id[trade],
                terms.netting_set[trade],
                book.named(np.array([position])),
                block.index,
                block.npv[trade],
                block.fixed_rate[trade],
                priced.fair_rate[trade],
                -terms.sign[trade] * priced.annuity[trade],
                Ladder.of(keys[own], claims.value[own]),
                Ladder.of(keys[moves], by_rate[moves]),
            )


def kept_simulation(problem: SetProblem, builder: SetBuilder) -> SetSimulation:
    check_path_dates(
        problem.name, builder.settings.brownian.paths, len(problem.grid.valued_days), limits.KEPT_PATH_DATES
    )
    return SetSimulation(problem, builder.settings, keep=True)


def _with_room_for(candidate: Candidate, existing: SetSimulation, builder: SetBuilder) -> tuple[SetSimulation, Grid]:
    """The set without the candidate, but on the grid and model that it would have with it."""
    problem, own = existing.problem, candidate.ladder
    ladder = Ladder.of(np.append(problem.ladder.keys, own.keys), np.append(problem.ladder.value, own.value))
    fit, set_end = problem.fit, problem.ladder.last_payment
    if builder.settings.volatility is None and own.last_payment > _SAME_MODEL_REACH * set_end:
        fit = builder.fit(problem.name, candidate.index, ladder)
    grid = builder.grid(problem.terms, problem.discounting, ladder, fit.model, bracket=problem.grid.brackets_payments)
    days = grid.valued_days
    check_path_dates(problem.name, existing.paths.count, len(days), limits.KEPT_PATH_DATES)
    if fit is problem.fit and np.isin(days[days < set_end], existing.values.days).all():
        return existing, grid
    return kept_simulation(replace(problem, fit=fit, grid=grid), builder), grid


def quote(
    candidate: Candidate, existing: SetSimulation | None, builder: SetBuilder, charged: Sequence[str]
) -> dict[str, object]:
    """The candidate's row of `predeal.csv`."""
    ladder, name = candidate.ladder, candidate.netting_set
    if existing is None:  # a new set, with the model and grid that the candidate alone would have
        alone = builder.problem(name, candidate.index, ladder, 0.0)
        others = kept_simulation(replace(alone, ladder=Ladder(ladder.keys[:0], ladder.value[:0])), builder)
        grid = alone.grid
    else:
        others, grid = _with_room_for(candidate, existing, builder)
    terms, set_value, set_end = others.problem.terms, others.value, others.problem.ladder.last_payment
    end, own_end = max(set_end, ladder.last_payment), ladder.last_payment + terms.lag
    own, value_by_rate = (
        remembered(LadderValues(part, others.paths, others.problem.discounting.structure, grid.valued_days))
        for part in (ladder, candidate.ladder_by_rate)
    )
    # Past the candidate's life nothing changes, unless a minimum transfer carries a different balance on.
    until = None if terms.has_minimum_transfer else own_end

    def integral(value: Rows, last_payment: int) -> PathIntegral:
        return replace(others.integral, account=CollateralAccount(terms, grid, last_payment, value), until=until)

    without = integral(set_value, set_end)
    is_known = np.array_equal(grid.days, others.problem.grid.days)
    before = without.estimates(others.samples) if is_known and others.samples else without.run()
    change = integral(lambda days: set_value(days) + own(days), end).run() - before
    account = CollateralAccount(replace(terms, collateral_balance=None), grid, ladder.last_payment, own)
    standalone = replace(others.integral, account=account, until=own_end).run()

    def total(rate: Floats) -> Floats:
        move = float(rate[0]) - candidate.fixed_rate
        moved = (
            integral(lambda days: move * value_by_rate(days) + own(days) + set_value(days), end).run(quantiles=False)
            - before
        )
        return np.array([candidate.npv + move * candidate.npv_by_rate + sum(moved.mean[part] for part in charged)])

    opening = candidate.fixed_rate, candidate.npv + sum(change.mean[part] for part in charged), candidate.npv_by_rate
    rate = float(break_even(total, *np.array(opening)[:, None], tolerance=_TOLERANCE)[0])
    if np.isnan(rate) and candidate.npv_by_rate:
        raise CalibrationError(f"{candidate.where}: no fixed rate covers the charges. Check the spreads and vols.")
    return {
        "trade_id": candidate.trade_id,
        "netting_set": name,
        "currency": candidate.index.currency,
        "npv": candidate.npv,
        "fixed_rate": candidate.fixed_rate,
        "fair_rate": candidate.fair_rate,
        "break_even_rate": rate,
        "running_charge_bp": np.sign(candidate.npv_by_rate) * (rate - candidate.fair_rate) / BASIS_POINT + 0.0,
        **{part: change.mean[part] for part in (*ADJUSTMENTS, WRONG_WAY)},
        **{f"standalone_{part}": standalone.mean[part] for part in ADJUSTMENTS},
        **{f"{part}_error": change.error(part) for part in ADJUSTMENTS},
    }
