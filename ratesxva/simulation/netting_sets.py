"""Sorts a book into netting sets, each with its ladder, model, grid and costs."""

from collections import defaultdict
from concurrent.futures import Executor
from copy import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ratesxva import limits
from ratesxva.adjustments.integrator import Costs, Default
from ratesxva.arrays import BASIS_POINT, Floats, Ints, runs
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor
from ratesxva.curves.curve import Curve
from ratesxva.errors import Faults, InputError, listed, raise_any, require
from ratesxva.market.credit import OWN
from ratesxva.market.market import Market
from ratesxva.market.netting import NettingSet
from ratesxva.models.funding_spread import FundingModel
from ratesxva.models.hull_white import HullWhite
from ratesxva.simulation.grid import Grid
from ratesxva.simulation.model.fit import ModelFit, fitted_model
from ratesxva.simulation.model.shocks import Brownian
from ratesxva.simulation.values.ladder import Ladder
from ratesxva.trades.blocks import priced_blocks
from ratesxva.trades.book import Book, groups
from ratesxva.trades.claims import Claims

_MOST_DECAY = 20  # mean reversion times years; beyond it the state leaves the range of a float


@dataclass(frozen=True)
class SimulationSettings:
    brownian: Brownian
    step: Tenor | None
    volatility: float | None
    funding_model: FundingModel
    confidence: float

    def for_task(self, executor: Executor | None) -> "SimulationSettings":
        """Tasks that may run at once each draw the same paths for themselves. In turn, they share them."""
        return replace(self, brownian=copy(self.brownian)) if executor else self


@dataclass(frozen=True)
class SetProblem:
    """All that a worker needs."""

    terms: NettingSet
    discounting: Curve
    ladder: Ladder
    npv: float
    fit: ModelFit
    grid: Grid
    costs: Costs

    @property
    def name(self) -> str:
        return self.terms.netting_set

    @property
    def currency(self) -> str:
        return self.discounting.index.currency


def check_sets(book: Book, market: Market, currencies: dict[str, str] | None = None) -> None:
    """`currencies` are those of sets that already have trades; then each of `book` stands alone."""
    require(
        market.netting_sets is not None,
        "netting_sets.csv is missing. It needs the columns netting_set, counterparty and collateral_fraction.",
    )
    problems = []
    for name, rows in groups(book.terms.netting_set).items():
        where, terms = f"{book.named(rows)}, column netting_set", (market.netting_sets or {}).get(name)
        if terms is None:
            problems.append(
                f"{where}: {name} is not in netting_sets.csv."
                if name
                else f"{where}: is empty, and a simulation needs it."
            )
            continue
        used = {market.indices[index].currency for index in set(book.terms.index[rows])}
        if currencies is not None:
            used = used | {currencies[name]} if name in currencies else set()
        if len(used) > 1:
            problems.append(f"{where}: {name} mixes {listed(sorted(used))}. A netting set must be in one currency.")
        if market.credit is not None and terms.counterparty not in market.credit:
            problems.append(f"credit.csv has no spreads for {terms.counterparty}, the counterparty of {name}.")
    if market.credit is not None and OWN not in market.credit:
        problems.append(f"credit.csv has no spreads for {OWN}, the bank. A spread of 0 means that it cannot default.")
    raise_any(problems)
    market.required_funding()


def set_problems(book: Book, market: Market, settings: SimulationSettings, notes: list[str]) -> list[SetProblem]:
    """In the order of each set's first trade."""
    check_sets(book, market)
    members = groups(book.terms.netting_set)
    if not members:
        return []
    names, number = list(members), np.repeat(np.arange(len(members)), [len(rows) for rows in members.values()])
    parts: dict[int, list[tuple[Ints, Floats]]] = defaultdict(list)
    sizes: dict[int, dict[Index, float]] = defaultdict(lambda: defaultdict(float))
    npv = np.zeros(len(names))
    for block in priced_blocks(book.take(np.concatenate(list(members.values()))), market, notes):
        claims, own = Claims.of(block.priced, block.fixed_rate), number[block.positions]
        keys, sets = claims.keys(), own[claims.owner]
        for place, trades in runs(own):
            parts[place].append((keys[sets == place], claims.value[sets == place]))
            sizes[place][block.index] += block.priced.annuity[trades].sum()
            npv[place] += block.npv[trades].sum()
    builder, faults, problems = SetBuilder(market, settings, notes), Faults(), []
    for place, name in enumerate(names):
        ladder = Ladder.of(*(np.concatenate(column) for column in zip(*parts.pop(place), strict=True)))
        index = max(sizes[place], key=sizes[place].__getitem__)
        problems.append(faults.attempt(partial(builder.problem, name, index, ladder, float(npv[place]))))
    faults.finish()
    return [problem for problem in problems if problem]


class SetBuilder:
    def __init__(self, market: Market, settings: SimulationSettings, notes: list[str]) -> None:
        self.market, self.settings, self.notes = market, settings, notes
        self._defaults: dict[tuple[str, str], Default] = {}

    def problem(self, name: str, index: Index, ladder: Ladder, npv: float) -> SetProblem:
        """The model is calibrated to the swaptions of `index`."""
        assert self.market.netting_sets is not None
        terms, funding = self.market.netting_sets[name], self.market.required_funding()
        discounting = self.market.discount_curve(index.currency)
        defaults = None
        if self.market.credit is not None:
            defaults = self._default(terms.counterparty, discounting), self._default(OWN, discounting)
        costs = Costs(funding.borrow, funding.lend, np.array([terms.collateral_spread]), defaults)
        fit = self.fit(name, index, ladder)
        return SetProblem(terms, discounting, ladder, npv, fit, self.grid(terms, discounting, ladder, fit.model), costs)

    def grid(
        self, terms: NettingSet, discounting: Curve, ladder: Ladder, model: HullWhite, *, bracket: bool = False
    ) -> Grid:
        today, calendar, step = self.market.today, discounting.index.calendar, self.settings.step
        require(
            model.mean_reversion * ladder.last_payment / DAYS_PER_YEAR <= _MOST_DECAY,
            f"mean_reversion: {model.mean_reversion:g} is too high for {terms.netting_set}. Times its years, it may be "
            f"{_MOST_DECAY} at most.",
        )
        if step is None:
            grid = Grid.default(today, calendar, ladder, terms, model, bracket=bracket)
        else:
            grid = Grid.stepped(today, calendar, ladder.last_payment, terms, step)
        check_path_dates(terms.netting_set, self.settings.brownian.paths, len(grid.days), limits.PATH_DATES)
        return grid

    def fit(self, name: str, index: Index, ladder: Ladder) -> ModelFit:
        speed, volatility = self.settings.brownian.mean_reversion, self.settings.volatility
        if volatility is not None or not len(ladder.keys):
            return ModelFit(HullWhite.constant(speed, volatility or 0))
        try:
            fit = fitted_model(self.market, index, max(ladder.last_payment, ladder.dates.end.max()), speed, self.notes)
        except InputError as error:
            raise InputError(f"{error} Or give the model's vol with --volatility.") from None
        if fit.table is not None and len(missed := fit.table[~fit.table.matched]):
            gap = (missed.model_vol - missed.market_vol).abs().max() / BASIS_POINT
            self.notes.append(
                f"{name}: no short-rate vol matches the swaptions that expire on "
                f"{listed(missed.expiry_date.dt.date, most=4)}; "
                f"the model misses by up to {gap:.1f}bp. Check those vols, or try another --mean-reversion."
            )
        return fit

    def _default(self, name: str, discounting: Curve) -> Default:
        assert self.market.credit is not None
        key, credit = (name, discounting.index.name), self.market.credit[name]
        if key not in self._defaults:
            self._defaults[key] = Default(credit.survival(discounting.structure), credit.recovery)
        return self._defaults[key]


def check_path_dates(name: str, paths: int, dates: int, most: int) -> None:
    require(
        paths * dates <= most,
        f"{name}: {paths:,} paths on {dates:,} dates are beyond the limit of {most:,}. Lower --paths or widen --grid.",
    )
