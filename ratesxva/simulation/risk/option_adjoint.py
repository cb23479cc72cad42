"""The reverse of the options' values on the paths: back to the numbers of their pieces, and to the model."""

from dataclasses import dataclass, fields, replace

import numpy as np
from autograd import make_vjp
from autograd.builtins import dict as traced_dict

from ratesxva.arrays import UNSET, Floats, Ints, runs
from ratesxva.models.exercise.hinges import Coefficients
from ratesxva.models.exercise.traced import Traced
from ratesxva.models.vanilla import normal_cdf, normal_density
from ratesxva.simulation.options.pieces import HINGE_NUMBERS
from ratesxva.simulation.options.valuer import OptionValuer, Task
from ratesxva.simulation.risk.model_adjoint import ModelAdjoint
from ratesxva.simulation.risk.portfolio_adjoint import PortfolioAdjoint

COVARIANCES = "shock_covariances"


@dataclass(frozen=True)
class _Batch:
    coefficients: Coefficients
    by_coefficient: dict[str, Floats]


class OptionAdjoint:
    """Takes days going back in time. The first axis of each `by_` array runs over `size` results."""

    def __init__(self, valuer: OptionValuer, model: ModelAdjoint | None, size: int) -> None:
        self._valuer, self._model, self._pieces = valuer, model, valuer.options.pieces
        numbers = self._pieces.numbers() | {COVARIANCES: valuer.options.state.shock_covariances}
        self._by_number = {name: np.zeros((size, *np.shape(own))) for name, own in numbers.items()}
        self._claims = PortfolioAdjoint(
            valuer.claims.portfolio, len(self._pieces.claim_keys), valuer.shared, model, size
        )
        self._by_exercised = np.zeros((size, *valuer.exercised.shape))

    def result(self) -> dict[str, Floats]:
        """By each of the pieces' numbers, and by the shocks' covariances with those held."""
        return self._by_number | {"claim_values": self._claims.by_claim}

    def add(self, days: Ints, by_value: Floats) -> None:
        valuer, pieces = self._valuer, self._pieces
        for tasks, hinge, day in valuer.batches(days):
            self._through_hinges(tasks, hinge, day, by_value)
        for place, today in enumerate(days.tolist() if len(pieces.claim_keys) else []):
            stages = pieces.deciding_stages(today)
            self._claims.add_contingent(
                valuer.claims, today, stages, valuer.exercised, by_value[:, place], self._by_exercised
            )

    def close(self, start: int, stop: int) -> None:
        """Takes the sales and the exercises of the block between those days."""
        valuer, pieces = self._valuer, self._pieces
        self._claims.close(start)
        for stage in np.flatnonzero((pieces.stage_day >= start) & (pieces.stage_day < stop))[::-1].tolist():
            if self._model and (by_exercised := self._by_exercised[:, stage]).any():
                day, keenness = int(pieces.stage_day[stage]), valuer.keenness(stage)
                if not pieces.opens_right[stage]:
                    self._by_exercised[:, stage - 1] += by_exercised * normal_cdf(-keenness)
                slope = (1 - valuer.exercised_before(stage)) * normal_density(keenness.clip(-30, 30))
                self._by_number["rules"][:, stage] += by_exercised @ (slope * valuer.state(day)).T
                self._add_state(day, by_exercised, pieces.rules[stage, :-1, None] * slope)

    def _through_hinges(self, tasks: list[Task], hinge: Ints, day: Ints, by_value: Floats) -> None:
        hinges, state = self._pieces.hinges, self._valuer.options.state

        def coefficients(numbers: dict[str, Traced]) -> Traced:
            own = replace(hinges, **{name: numbers[name] for name in HINGE_NUMBERS})
            found = own.take(hinge).on(replace(state, shock_covariances=numbers[COVARIANCES]), day)
            return traced_dict({field.name: getattr(found, field.name) for field in fields(found)})

        numbers = {name: getattr(hinges, name) for name in HINGE_NUMBERS} | {COVARIANCES: state.shock_covariances}
        pull_back, found = make_vjp(coefficients)(numbers)
        batch = _Batch(
            Coefficients(**found), {name: np.zeros((len(by_value), *own.shape)) for name, own in found.items()}
        )
        for task in tasks:
            self._through_task(task, batch, by_value[:, task.counted].sum(axis=1))
        for row in range(len(by_value)):
            for name, derivatives in pull_back({name: own[row] for name, own in batch.by_coefficient.items()}).items():
                self._by_number[name][row] += derivatives

    def _through_task(self, task: Task, batch: _Batch, by_total: Floats) -> None:
        valuer, state, size = self._valuer, self._valuer.state(task.day), len(by_total)
        by_term = (by_total[:, None] * state).reshape(size * len(state), -1)  # of each row of the state
        slopes = np.zeros((len(state) - 1, state.shape[1]))
        for part, own, rows in valuer.chunks(task, batch.coefficients):
            pairs = slice(task.pairs.start + part.start, task.pairs.start + part.stop)
            by = {name: derivatives[:, pairs] for name, derivatives in batch.by_coefficient.items()}
            gain, weight, shares = rows.gain(own.deviation), rows.numeraire, valuer.shares(task, part)
            if shares is not None:
                self._add_shares(task, part, own.amount[:, None] * weight * gain, by_total)
                weight = weight * shares
            value, by_y = weight * gain, weight * rows.probability
            by["amount"] += by_total @ value.T
            if not self._model:
                continue
            by["deviation"] += by_total @ (weight * rows.density).T * own.amount / np.sqrt(2 * np.pi)
            for name, row in (("gain", by_y), ("log_numeraire", value)):
                by[name] += (by_term @ row.T * own.amount).reshape(size, len(state), -1).mT
                slopes += (own.amount[:, None] * getattr(own, name)[:, :-1]).T @ row
            if rows.opening_integrals is not None:
                by["opening_weight"] += by_total @ (by_y * rows.opening_integrals).T * own.amount
                for place in np.flatnonzero(own.opening_weight).tolist():
                    opening = np.zeros_like(slopes)
                    opening[-1] = own.amount[place] * own.opening_weight[place] * by_y[place]
                    self._add_state(int(self._pieces.hinges.opening[task.hinges[part][place]]), by_total, opening)
        self._add_state(task.day, by_total, slopes)

    def _add_shares(self, task: Task, part: slice, worth: Floats, by_total: Floats) -> None:
        keys = 2 * task.stage[part] + self._pieces.lives.is_inverted[task.hinges[part]]
        for key, own in runs(keys):
            if key // 2 != UNSET:
                self._by_exercised[:, key // 2] += (-1) ** (key % 2) * by_total * worth[own].sum(axis=0)

    def _add_state(self, day: int, by_row: Floats, slopes: Floats) -> None:
        if self._model and day:
            whole = np.zeros((self._valuer.shared.paths.dynamics.size, slopes.shape[1]))
            whole[self._valuer.state_rows[:-1]] = slopes
            self._model.add_state(day, by_row, whole)
