"""Netting sets of one numeraire, taken through time together so that they share the paths and the basis bonds."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby, pairwise
from math import ceil

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.simulation.csa.transfers import TriggeredTransfers
from ratesxva.simulation.fx.paths import JointPaths
from ratesxva.simulation.integral import Estimates, Samples, SimulatedProfile, Window
from ratesxva.simulation.netting_sets import SetProblem
from ratesxva.simulation.risk.adjoint import Adjoint, SetAdjoint
from ratesxva.simulation.values.held import Held, JointValuation, Rooms
from ratesxva.simulation.values.joint_rows import JointRows
from ratesxva.simulation.values.shared_rows import SharedRows
from ratesxva.workers import Threads, relayed, run_tasks

Advance = Callable[[float], None]  # by some number of netting sets
_Take = Callable[["_SetRun", int, Window], None]  # a set, a block's number, and the set's window on it

# A group's sets share their matrix products. Groups depend on the book alone, so results do not depend on the cores.
_GROUP_SETS = 100
_GROUP_BYTES = 1 << 30
_WAVE_DATES, _SHARED_WAVE_DATES = 1 << 19, 1 << 17  # of all the sets that go through time together: here, on a cluster
_BATCH_CELLS = 1 << 24  # rows times paths, of the values that are held at once
_SETS_IN_ONE_BATCH = 8  # or at least this many, however many dates they have


@dataclass(frozen=True)
class Wanted:
    sensitivities: bool = False
    allocation: bool = False
    values: bool = False  # kept, for pre-deal quotes

    @property
    def goes_back(self) -> bool:
        return self.sensitivities or self.allocation


@dataclass(frozen=True)
class SetOutcome:
    estimates: Estimates
    profile: SimulatedProfile
    derivatives: Adjoint | None
    shares: Adjoint | None
    samples: Samples | None  # with `values`
    values: dict[int, Floats]  # deflated, by day


def simulate_sets(
    problems: Sequence[SetProblem], wanted: Wanted, jobs: int | None, executor: Executor | None, advance: Advance
) -> Iterator[tuple[SetProblem, SetOutcome]]:
    """In waves of groups. Here each wave uses `jobs` threads. An executor gets at least that many waves, if it can."""
    most_dates = 0 if wanted.goes_back else _SHARED_WAVE_DATES if executor and not jobs else _WAVE_DATES
    waves = list(_waves(list(_groups(problems, wanted)), most_dates, (executor and jobs) or 1))
    threads = 1 if executor and len(waves) > 1 else jobs
    with relayed(advance, executor) as from_task:
        task = partial(_simulate_wave, wanted=wanted, threads=threads, advance=from_task)
        for wave, outcomes in zip(waves, run_tasks(task, waves, executor), strict=True):
            advance(0 if from_task else len(outcomes))
            yield from zip(chain(*wave), outcomes, strict=True)


def simulate_on(
    paths: JointPaths, problems: Sequence[SetProblem], wanted: Wanted, threads: Threads, advance: Advance | None
) -> list[SetOutcome]:
    """For sets of one numeraire, on paths that the caller keeps."""
    return _sweep(paths, list(_groups(problems, wanted)), wanted, threads, advance)


def _groups(problems: Sequence[SetProblem], wanted: Wanted) -> Iterator[list[SetProblem]]:
    for numeraire in dict.fromkeys(problem.numeraire for problem in problems):
        group: list[SetProblem] = []
        size = 0.0
        for problem in (problem for problem in problems if problem.numeraire == numeraire):
            if len(group) == _GROUP_SETS or size > _GROUP_BYTES:
                yield group
                group, size = [], 0.0
            group.append(problem)
            size += _bytes_going_back(problem, wanted)
        yield group


def _bytes_going_back(problem: SetProblem, wanted: Wanted) -> float:
    """Roughly: a row for each adjustment and each coupon that waits for payment, and the triggered transfers."""
    waiting = len(problem.outline.keys) * 200 / max(problem.outline.last_payment, 200)
    transfers = len(problem.grid.days) * (wanted.sensitivities and problem.terms.has_minimum_transfer)
    return wanted.goes_back * problem.recipe.count * (40 * waiting + 2 * transfers)


def _waves(groups: Sequence[list[SetProblem]], most_dates: int, multiple: int) -> Iterator[list[list[SetProblem]]]:
    """Each numeraire's groups, dealt evenly into as few waves as keep to about `most_dates`."""
    for _, alike in groupby(groups, key=lambda group: group[0].numeraire):
        sized = [(sum(len(problem.grid.days) for problem in group), group) for group in alike]
        count = min(ceil(sum(size for size, _ in sized) / max(most_dates, 1) / multiple) * multiple, len(sized))
        waves: list[list[list[SetProblem]]] = [[] for _ in range(count)]
        loads = np.zeros(count)
        for size, group in sorted(sized, key=lambda each: -each[0]):
            waves[loads.argmin()].append(group)
            loads[loads.argmin()] += size
        yield from waves


def _simulate_wave(
    groups: list[list[SetProblem]], wanted: Wanted, threads: int | None, advance: Advance | None
) -> list[SetOutcome]:
    last_day = max(int(problem.grid.days[-1]) for problem in chain(*groups))
    with Threads(threads) as pool:
        return _sweep(JointPaths(groups[0][0].currency, groups[0][0].recipe, last_day), groups, wanted, pool, advance)


def _sweep(
    paths: JointPaths, groups: Sequence[Sequence[SetProblem]], wanted: Wanted, threads: Threads, advance: Advance | None
) -> list[SetOutcome]:
    """Forward through the blocks of days for the exposure, then back through them for any derivatives."""
    problems = list(chain(*groups))
    for problem in problems:
        paths.add(problem.foreign)
    held = [Held(problem.positions, problem.currency, problem.grid.valued_days) for problem in problems]
    requests = chain(*(each.requests() for each in held))
    rows = JointRows(paths, requests, is_reread=wanted.goes_back or len(problems) > _SETS_IN_ONE_BATCH)
    edges, runs = rows.home.edges, [_SetRun(*each, rows, wanted) for each in zip(problems, held, strict=True)]
    grouped = [runs[first:stop] for first, stop in pairwise(np.cumsum([0, *map(len, groups)]))]
    blocks = range(edges.searchsorted(max(each.days[-1] for each in held), side="right"))
    lag, rooms = max(problem.terms.lag for problem in problems), Rooms()
    # A date's share of the progress. The way back costs about three times the way forward.
    share = len(problems) / sum(len(problem.grid.days) for problem in problems) / (1 + 3 * wanted.goes_back)

    def visit(number: int, take: _Take, progress: float) -> None:
        rows.load(max(edges[number] - lag, 0), edges[number + 1] - 1, threads)
        for run in runs:
            run.decide(int(edges[number + 1]) - 1)
        for batch in _batches(grouped, number, paths.home.count):
            _value_batch(batch, number, take, rows, threads, rooms)
            if advance:
                advance(progress * sum(run.date_count(number) for run in batch))

    for number in blocks:
        visit(number, _SetRun.forward, share)
    for number in reversed(blocks) if wanted.goes_back else ():
        visit(number, _SetRun.back, 3 * share)
        threads.each(partial(_SetRun.close, number=number), runs)
    return [run.outcome() for run in runs]


def _value_batch(
    batch: Sequence["_SetRun"], number: int, take: _Take, rows: JointRows, threads: Threads, rooms: Rooms
) -> None:
    wanted = [(run.held, run.valued_days(number)) for run in batch]
    valuation = JointValuation.of(rows, wanted, threads, rooms)

    def hand_over(place: int) -> None:
        window = window_on(rows.home, batch[place].dates(number), wanted[place][1], *valuation.values(place))
        take(batch[place], number, window)

    threads.each(hand_over, range(len(batch)))


def _batches(groups: Sequence[Sequence["_SetRun"]], number: int, paths: int) -> Iterator[list["_SetRun"]]:
    """The sets that have dates in that block, as many of a group at a time as have room for their values."""
    for group in groups:
        batch: list[_SetRun] = []
        cells = 0
        for run in (run for run in group if run.date_count(number)):
            if len(batch) >= _SETS_IN_ONE_BATCH and cells + run.date_count(number) * paths > _BATCH_CELLS:
                yield batch
                batch, cells = [], 0
            batch.append(run)
            cells += run.date_count(number) * paths
        if batch:
            yield batch


class _SetRun:
    """One set's progress through the blocks."""

    def __init__(self, problem: SetProblem, held: Held, rows: JointRows, wanted: Wanted) -> None:
        self._problem, self.held, self._wanted, shared = problem, held, wanted, rows.home
        self._integral, terms = problem.integral(), problem.terms
        self._options = held.option_valuers(rows)
        self._first_dates = problem.grid.days.searchsorted(shared.edges).tolist()
        self._samples = self._integral.blank_samples()
        self._balance = self._integral.account.opening_balance(shared.paths.count)
        self._opening_balances: dict[int, Floats] = {}
        self._values: dict[int, Floats] = {}
        has_transfers = wanted.sensitivities and terms.has_minimum_transfer
        self._transfers = TriggeredTransfers(self._integral, shared.paths.count) if has_transfers else None
        adjoint = partial(SetAdjoint, self._integral, held, rows)
        self._derivatives = adjoint(self._transfers, pro_rata=False) if wanted.sensitivities else None
        # Where the adjustments scale with the trades, their derivatives are the shares too.
        has_thresholds = terms.collateral_fraction and (terms.own_threshold or terms.counterparty_threshold)
        same = None if has_thresholds or has_transfers else self._derivatives
        self._shares = (same or adjoint(None, pro_rata=True)) if wanted.allocation else None
        self._adjoints = list(dict.fromkeys(filter(None, (self._derivatives, self._shares))))

    def dates(self, number: int) -> slice:
        return slice(self._first_dates[number], self._first_dates[number + 1])

    def date_count(self, number: int) -> int:
        return self._first_dates[number + 1] - self._first_dates[number]

    def valued_days(self, number: int) -> Ints:
        return self._problem.grid.valued_on(self.dates(number))

    def decide(self, last_day: int) -> None:
        """A block's exercises are made while it is loaded, whether or not the set has a date in it."""
        for options in self._options.values():
            options.decide_until(min(last_day, int(self._problem.grid.days[-1])))

    def forward(self, number: int, window: Window) -> None:
        if self._wanted.goes_back and self._problem.terms.has_minimum_transfer:
            self._opening_balances[number] = self._balance
        if self._wanted.values:
            self._values = dict(zip(window.days.tolist(), window.values.copy(), strict=True)) | self._values
        for step in self._integral.steps(window, self._balance):
            self._integral.record(step, self._samples)
            if self._transfers:
                self._transfers.follow(step)
        if self._problem.terms.has_minimum_transfer:
            self._balance = step.last_balance.copy()

    def back(self, number: int, window: Window) -> None:
        steps = list(self._integral.steps(window, self._opening_balances.pop(number, self._balance)))
        for adjoint in self._adjoints:
            adjoint.add(window, steps)

    def close(self, number: int) -> None:
        for adjoint in self._adjoints:
            adjoint.close(number)

    def outcome(self) -> SetOutcome:
        derivatives, shares = (each.result() if each else None for each in (self._derivatives, self._shares))
        samples = self._samples if self._wanted.values else None
        estimates = self._integral.estimates(self._samples)
        return SetOutcome(estimates, self._samples.profile(), derivatives, shares, samples, self._values)


def window_on(shared: SharedRows, dates: slice, days: Ints, values: Floats, foreign_parts: dict[str, Floats]) -> Window:
    moves = shared.spread_moves(days) if shared.paths.dynamics.has_spread else None
    return Window(dates, days, values, shared.deflators(days), moves, foreign_parts)
