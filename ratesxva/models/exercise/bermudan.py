"""A Bermudan's exercise rules and values, by regression on points of its own (docs/rate-options.md, "Bermudans").

Going back in time, its value on each exercise day is fitted as a sum of hinges that expire then. Their closed form is
then the continuation value on the day before, and on every day between.
"""

from dataclasses import dataclass, replace
from functools import cache

import autograd.numpy as anp
import numpy as np
from scipy.special import ndtri

from ratesxva.arrays import Floats, Ints
from ratesxva.models.exercise.europeans import EXERCISE_WIDTH, Bonds, Rules
from ratesxva.models.exercise.hinges import Hinges
from ratesxva.models.exercise.state import State
from ratesxva.models.exercise.traced import Traced, cdf, expected_gain, plain

_POINTS = 1024
_LATTICE_STEPS = np.array([0.7548776662466927, 0.5698402909980532, 0.4142135623730951])  # far from any fraction
_KNOTS = np.array([-6, -2, -1.2, -0.6, 0, 0.6, 1.2, 1.8, 2.5])  # in standard deviations
_ONE_FACTOR_KNOTS = np.append(-6, np.linspace(-2.8, 2.8, 29))
_NEAR_BOUNDARY = 0.25  # of the gain's standard deviation
_LEAST_VARIANCE, _RIDGE = 1e-18, 1e-9
_SECANT_STEPS, _SECANT_TOLERANCE, _MOST_MOVE = 12, 1e-6, 0.02


@dataclass(frozen=True)
class Underlying:
    """What the holder gets. An exercise brings every bond and hinge whose stage is that one or later."""

    days: Ints  # of the stages
    bonds: Bonds  # whose `owner` is the stage
    hinges: Hinges
    hinge_stage: Ints

    def struck_better_by(self, move: Traced) -> "Underlying":
        return replace(self, bonds=replace(self.bonds, value=self.bonds.value + move * self.bonds.annuity))


@dataclass(frozen=True)
class Bermudan:
    """`hinges` of a stage add up to its value until that stage's day, if it has not been exercised."""

    hinges: Hinges
    stage: Ints
    rules: Rules
    value: Traced

    @classmethod
    def fitted(
        cls, underlying: Underlying, state: State, width: float = EXERCISE_WIDTH, *, is_convex: bool = True
    ) -> "Bermudan":
        """`width` is that of each exercise's turn from no to yes.

        A convex fit is above 0 on every path. It overstates a value that is concave, as a receiver's is in the money.
        """
        stages: list[Hinges] = []
        rules: list[Traced] = []
        for stage, matrix in reversed(list(enumerate(state.covariances(underlying.days)))):
            later = stages[0] if stages else None
            hinges, rule = _fitted_stage(underlying, stage, state, matrix, later, width, is_convex)
            stages, rules = [hinges, *stages], [rule, *rules]
        value = anp.sum(stages[0].amount * expected_gain(stages[0].centre, stages[0].deviations(state)))
        stage_of = np.repeat(np.arange(len(stages)), [len(hinges) for hinges in stages])
        return cls(Hinges.stacked(stages), stage_of, Rules(underlying.days, anp.stack(rules)), value)


def strike_move(underlying: Underlying, state: State, value: float) -> tuple[float, float]:
    """The move in the holder's favour that gives the Bermudan that value, and the value's slope by it."""

    def gap(move: float) -> float:
        """In logs, which are nearly straight far out of the money too."""
        return float(
            np.log((Bermudan.fitted(underlying.struck_better_by(move), state).value + floor) / (value + floor))
        )

    floor = 1e-9 * np.abs(underlying.bonds.annuity).sum()
    moves = [0.0]
    gaps = [gap(0.0)]
    slope = underlying.bonds.annuity.sum() / 3 / (value + floor)
    for _ in range(_SECANT_STEPS):
        step = float(np.clip(-gaps[-1] / slope, -_MOST_MOVE, _MOST_MOVE))
        moves.append(moves[-1] + (step if abs(step) > 1e-8 else 1e-8))
        gaps.append(gap(moves[-1]))
        slope = secant if (secant := (gaps[-1] - gaps[-2]) / (moves[-1] - moves[-2])) > 0 else slope / 4
        if abs(gaps[-1]) < _SECANT_TOLERANCE:
            break
    return moves[-1], slope * (value + floor)


def _fitted_stage(
    underlying: Underlying,
    stage: int,
    state: State,
    matrix: Traced,
    later: Hinges | None,
    width: float,
    is_convex: bool,
) -> tuple[Hinges, Traced]:
    """Values here are over the stage's numeraire, on points drawn under its measure."""
    day, factors, bonds = underlying.days[stage], state.factors, underlying.bonds.take(underlying.bonds.owner >= stage)
    loadings = state.bond_loadings(bonds.maturity - day)
    weights = np.abs(bonds.annuity) if bonds.annuity.any() else np.ones(len(bonds))
    numeraire = weights @ loadings / weights.sum()
    relative = (loadings - numeraire)[:, :factors]
    root = anp.linalg.cholesky(
        matrix[:factors, :factors] * (1 + 1e-10 * np.eye(factors)) + _LEAST_VARIANCE * np.eye(factors)
    )
    unit, mean = _standard_points(factors), -anp.dot(matrix[:factors], numeraire)
    bond_risk = anp.dot(relative, root)  # by each standard normal
    exercised = anp.dot(bonds.value, anp.exp(-anp.dot(bond_risk, unit) - anp.sum(bond_risk**2, axis=1)[:, None] / 2))

    # The integral is the same in a hinge's numeraire and the stage's, so it may as well be 0.
    points = anp.concatenate([mean[:, None] + anp.dot(root, unit), np.zeros((1, _POINTS)), np.ones((1, _POINTS))])
    log_numeraire = -anp.dot(numeraire, points[:-1]) - anp.dot(numeraire, anp.dot(matrix, numeraire)) / 2

    def worth(hinges: Hinges) -> Traced:
        own = hinges.on(state, np.minimum(day, hinges.expiry))
        gain = expected_gain(anp.dot(own.gain, points), own.deviation[:, None])
        return anp.dot(own.amount, anp.exp(anp.dot(own.log_numeraire, points) - log_numeraire) * gain)

    if (is_brought := underlying.hinge_stage >= stage).any():
        exercised = exercised + worth(underlying.hinges.take(is_brought))
    kept = np.zeros(_POINTS) if later is None else worth(later)
    normal, distance = _boundary(exercised - kept, unit)
    value = kept + (exercised - kept) * cdf((anp.dot(normal, unit) - distance) / width)

    # The value bends across the boundary, and along the swaps of the later exercises.
    stages = np.unique(bonds.owner)
    tails = (
        [bonds.owner >= own for own in stages[np.unique([0, len(stages) // 2, len(stages) - 1])]] if factors > 1 else []
    )
    along = [_unit_length(-anp.dot(bonds.value * tail, bond_risk)) for tail in tails]
    direction, knot, amount = _hinge_fit(value, unit, [normal, *along], distance, is_convex)
    sign = np.where(plain(amount) < 0, -1.0, 1.0)
    amount = amount * sign
    to_factors = anp.linalg.inv(root)
    # Hinges are in money, as a caplet's is.
    slope = anp.concatenate([anp.dot(direction, to_factors), np.zeros((len(plain(amount)), 1))], axis=1)
    size = len(plain(amount))
    hinges = Hinges.at_expiry(
        np.full(size, day), sign, -knot * amount, slope * amount[:, None], np.tile(numeraire, (size, 1))
    )
    rule = anp.dot(normal, to_factors)
    return hinges, anp.concatenate([rule, np.zeros(1), anp.reshape(-anp.dot(rule, mean) - distance, (1,))]) / width


def _boundary(gain: Traced, unit: Floats) -> tuple[Traced, Traced]:
    """The plane where the gain from exercising is 0: its normal, towards exercise, and its distance from the centre."""
    closeness = (gain / (_NEAR_BOUNDARY * anp.std(gain) + 1e-100)) ** 2
    weights = 1 / (1 + closeness / (1 + np.min(plain(closeness)))) ** 4
    terms = np.vstack([unit, np.ones(_POINTS)])
    plane = anp.linalg.solve(anp.dot(terms * weights, terms.T), anp.dot(terms * weights, gain))
    length = anp.sqrt(anp.sum(plane[:-1] ** 2) + 1e-200)
    return plane[:-1] / length, anp.clip(-plane[-1] / length, -50, 50)


def _hinge_fit(
    value: Traced, unit: Floats, directions: list[Traced], boundary: Traced, is_convex: bool
) -> tuple[Traced, Traced, Traced]:
    """The hinges that fit best: each one's direction, knot and amount.

    A convex fit has amounts above 0, so a bought option is never worth less than nothing.
    The first direction has a knot on the boundary too.
    """
    from scipy.optimize import nnls

    knots = _ONE_FACTOR_KNOTS if len(unit) == 1 else _KNOTS
    # The last two are a hinge the other way, and a constant.
    each = [directions[0], *(own for own in directions for _ in knots), -directions[0], 0 * directions[0]]
    direction = anp.stack(each)
    knot = anp.concatenate(
        [anp.reshape(anp.maximum(boundary, -6), (1,)), np.tile(knots, len(directions)), np.array([-6.0, -1.0])]
    )
    terms = anp.maximum(anp.dot(direction, unit) - knot[:, None], 0)
    gram, fit = anp.dot(terms, terms.T) + _RIDGE * _POINTS * np.eye(len(each)), anp.dot(terms, value)
    if is_convex:
        root = np.linalg.cholesky(plain(gram))
        used = np.flatnonzero(nnls(root.T, np.linalg.solve(root, plain(fit)), maxiter=100 * len(each))[0] > 0)
    else:  # with amounts of either sign, the hinge the other way only repeats two others
        used = np.flatnonzero(plain(terms).any(axis=1) & (np.arange(len(each)) != len(each) - 2))
    amount = anp.linalg.solve(gram[np.ix_(used, used)], fit[used]) if len(used) else np.zeros(0)
    if not plain(anp.mean(value)) > 0 or not len(used):  # no point reaches the money
        return direction[:1], knot[:1], np.zeros(1)
    return direction[used], knot[used], amount * anp.mean(value) / anp.mean(anp.dot(amount, terms[used]))


def _unit_length(vector: Traced) -> Traced:
    return vector / anp.sqrt(anp.sum(vector**2) + 1e-200)


@cache
def _standard_points(factors: int) -> Floats:
    """An even lattice of independent normals, with their exact means and covariances. Shape (factors, points)."""
    place = np.arange(_POINTS // 2) + 0.5
    half = ndtri(np.vstack([place / _POINTS, np.multiply.outer(_LATTICE_STEPS, place) % 1])[:factors])
    points = np.hstack([half, -half])
    return np.linalg.solve(np.linalg.cholesky(points @ points.T / _POINTS), points)
