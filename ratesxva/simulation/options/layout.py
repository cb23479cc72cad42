"""From blocks of priced options to their pieces on the paths, and derivatives back again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from autograd import make_vjp
from autograd.builtins import dict as traced_dict

from ratesxva.arrays import UNSET, Floats, Ints, ranges, ratio
from ratesxva.models.exercise.bermudan import Bermudan, Underlying, strike_move
from ratesxva.models.exercise.europeans import caplet_hinges, swaption_hinges
from ratesxva.models.exercise.hinges import Hinges
from ratesxva.models.exercise.state import State
from ratesxva.models.exercise.traced import Traced, plain
from ratesxva.models.gaussian import GaussianModel
from ratesxva.simulation.model.shocks import HORIZON
from ratesxva.simulation.options.pieces import Lives, OptionPieces, SetOptions
from ratesxva.trades.blocks import Block
from ratesxva.trades.book import Settlement
from ratesxva.trades.claims import Claims
from ratesxva.trades.delta import CurveRisk
from ratesxva.trades.options.caplets import PricedCaplets
from ratesxva.trades.options.model_inputs import ClaimBonds, RightInputs, model_caplets

_Inputs = dict[str, Traced]


@dataclass(frozen=True)
class OptionLayout:
    """Each option starts from its market value, unless `is_model_priced`."""

    parts: list["_BlockLayout"]
    model: GaussianModel

    @classmethod
    def of(cls, blocks: Sequence[Block], model: GaussianModel, *, is_model_priced: bool) -> "OptionLayout":
        return cls([_BlockLayout(block, is_model_priced, {}) for block in blocks], model)

    def options(self) -> SetOptions:
        state = self._state(self.model.shock_covariances)
        return SetOptions(self._pieces([part.inputs for part in self.parts], state), state)

    def add_risk(self, risk: CurveRisk, by_number: dict[str, Floats]) -> Floats:
        """From each result's derivatives by the pieces' numbers. It returns those by the shocks' covariances."""

        def numbers(inputs: tuple[Traced, list[_Inputs]]) -> Traced:
            return traced_dict(self._pieces(inputs[1], self._state(inputs[0])).numbers())

        pull_back, _ = make_vjp(numbers)((self.model.shock_covariances, [part.inputs for part in self.parts]))
        by_covariance = np.zeros((risk.size, *self.model.shock_covariances.shape))
        for row in range(risk.size):
            if any(own[row].any() for own in by_number.values()):
                by_covariance[row], by_inputs = pull_back({name: own[row] for name, own in by_number.items()})
                for part, own in zip(self.parts, by_inputs, strict=True):
                    part.add_risk(risk, np.full(part.block.flows.size, row), own)
        return by_covariance

    def _state(self, shock_covariances: Traced) -> State:
        return State(self.model.mean_reversions, self.model.starts, shock_covariances)

    def _pieces(self, inputs: list[_Inputs], state: State) -> OptionPieces:
        return OptionPieces.stacked(
            [each for place, part in enumerate(self.parts) for each in part.pieces(inputs[place], state)]
        )


@dataclass(frozen=True)
class _BlockLayout:
    block: Block
    is_model_priced: bool
    strike_moves: dict[int, tuple[float, float]]  # of each Bermudan, once it is solved

    def __post_init__(self) -> None:
        assert self.block.options

    @cached_property
    def inputs(self) -> dict[str, Floats]:
        options, inputs = self.block.options, {}
        assert options
        if not self.is_model_priced:
            _ = options.value  # which names any trade that has no price
        for name, caplets in self._caplets.items():
            own = model_caplets(caplets)
            inputs[name] = np.array([own.gain, own.growth, 0 * own.gain if self.is_model_priced else caplets.value])
        if self.block.underlyings:
            inputs["claims"] = self._bonds.claims.value
        for name in ("europeans", "bermudans"):
            if (rights := getattr(options, name)) and not self.is_model_priced:
                inputs[name] = rights.value
        return inputs

    def add_risk(self, risk: CurveRisk, result: Ints, by_input: dict[str, Floats]) -> None:
        for name, caplets in self._caplets.items():
            caplets.add_linear_risk(risk, result, *by_input[name][:2])
            if not self.is_model_priced:
                caplets.add_risk(risk, result, by_input[name][2])
        if self.block.underlyings:
            risk.add_flows(self.block.underlyings.on, result, *self._bonds.claims.by_curves(by_input["claims"]))
        for name in {"europeans", "bermudans"} & by_input.keys():
            getattr(self.block.options, name).add_risk(risk, result, by_input[name])

    def pieces(self, inputs: _Inputs, state: State) -> Iterator[OptionPieces]:
        options, caplets = self.block.options, self._caplets["held"]
        assert options
        every = np.arange(len(caplets.terms))
        yield OptionPieces.unexercised(
            self._hinges("held", inputs, every, state), self._caplet_lives(caplets, every, 0 * every, 0 * every + UNSET)
        )
        if options.europeans:
            yield self._europeans(inputs, state)
        for option in range(len(options.bermudans.trade) if options.bermudans else 0):
            yield self._bermudan(option, inputs, state)

    @cached_property
    def _caplets(self) -> dict[str, PricedCaplets]:
        options = self.block.options
        assert options
        return {"held": options.caplets} | ({"brought": options.bermudans.caplets} if options.bermudans else {})

    @cached_property
    def _bonds(self) -> ClaimBonds:
        assert self.block.underlyings
        return ClaimBonds(Claims.of(self.block.underlyings.on.priced))

    @cached_property
    def _claim_keys(self) -> Ints:
        return self._bonds.claims.keys()

    @cached_property
    def _break_day(self) -> Ints:
        flows = self.block.flows
        return np.full(flows.size, HORIZON) if flows.break_day is None else flows.break_day

    def _hinges(self, name: str, inputs: _Inputs, rows: Ints, state: State) -> Hinges:
        gain, growth, value = (inputs[name][place][rows] for place in range(3))
        caplets = replace(model_caplets(self._caplets[name]).take(rows), gain=gain, growth=growth)
        return caplet_hinges(caplets, state, None if self.is_model_priced else value)

    def _caplet_lives(self, caplets: PricedCaplets, rows: Ints, begins: Ints, stage: Ints) -> Lives:
        ends = caplets.on.flows.settlement[caplets.terms.period[rows]]
        return Lives(self.block.positions[caplets.owner[rows]], begins, ends, stage, np.zeros(len(rows), dtype=bool))

    def _europeans(self, inputs: _Inputs, state: State) -> OptionPieces:
        assert self.block.options
        europeans, bonds = self.block.options.europeans, self._bonds
        assert europeans
        swaps, trade, side = europeans.underlyings, europeans.trade, europeans.side
        stages, position = swaps.stages.take(swaps.first_stage[trade]), swaps.rights.position[trade]
        option, rows = _rows_of(bonds.claims.owner[bonds.claim], trade)
        hinges, rules, move = swaption_hinges(
            bonds.bonds(rows, option, inputs["claims"], side[option]),
            stages.day,
            state,
            None if self.is_model_priced else inputs["europeans"],
            ratio(europeans.annuity, swaps.on.priced.annuity[trade]),
        )
        is_physical = swaps.rights.settlement[trade] == Settlement.PHYSICAL
        ends, none = (
            np.minimum(np.where(is_physical, stages.day, stages.start), self._break_day[trade]),
            np.zeros(len(trade), dtype=np.int64),
        )
        physical = np.flatnonzero(is_physical)
        stage, claim = _rows_of(bonds.claims.owner, trade[physical])
        own = physical[stage]
        return OptionPieces(
            hinges=replace(hinges, amount=position),
            lives=Lives(self.block.positions[trade], none, ends, none + UNSET, none.astype(bool)),
            stage_day=stages.day[physical],
            opens_right=np.ones(len(physical), dtype=bool),
            rules=rules.weights[physical],
            claim_keys=self._claim_keys[claim],
            claim_values=position[own] * (side[own] * inputs["claims"][claim] + move[own] * bonds.annuity[claim]),
            claim_stage=stage,
            claim_trade=self.block.positions[trade[own]],
        )

    def _bermudan(self, option: int, inputs: _Inputs, state: State) -> OptionPieces:
        assert self.block.options
        bermudans, bonds = self.block.options.bermudans, self._bonds
        assert bermudans
        swaps, trade, side = bermudans.underlyings, int(bermudans.trade[option]), float(bermudans.side[option])
        right, position = RightInputs.of(swaps, bonds, trade, side), swaps.rights.position[trade]
        underlying = right.underlying(
            bonds, inputs["claims"], self._hinges("brought", inputs, right.caplet_rows, state)
        )
        move = (
            0.0 if self.is_model_priced else self._strike_move(option, underlying, state, inputs["bermudans"][option])
        )
        fitted = Bermudan.fitted(underlying.struck_better_by(move), state)
        # What the solver left over goes into the first stage, so that today's value is the market's.
        is_scaled = not self.is_model_priced and plain(fitted.value) > 0
        scale = (inputs["bermudans"][option] / fitted.value - 1) if is_scaled else 0.0
        kept = replace(fitted.hinges, amount=position * (1 + scale * (fitted.stage == 0)) * fitted.hinges.amount)
        trades = np.full(len(fitted.stage), self.block.positions[trade])
        ends = np.minimum(right.days[fitted.stage], self._break_day[trade])
        lives = Lives(trades, np.append(0, right.days)[fitted.stage], ends, fitted.stage - 1, fitted.stage > 0)
        is_physical = swaps.rights.settlement[trade] == Settlement.PHYSICAL
        if is_physical:
            begins = np.full(len(right.caplet_rows), right.days[0])
            lives = Lives.stacked(
                [lives, self._caplet_lives(bermudans.caplets, right.caplet_rows, begins, right.caplet_stage)]
            )
            kept = Hinges.stacked([kept, replace(underlying.hinges, amount=position * underlying.hinges.amount)])
        claim_stage = swaps.stage[bonds.claims.period] - swaps.first_stage[trade]
        claim = np.flatnonzero((bonds.claims.owner == trade) & is_physical)
        claim = claim[np.argsort(claim_stage[claim], kind="stable")]
        return OptionPieces(
            hinges=kept,
            lives=lives,
            stage_day=right.days,
            opens_right=np.arange(len(right.days)) == 0,
            rules=fitted.rules.weights,
            claim_keys=self._claim_keys[claim],
            claim_values=position * (side * inputs["claims"][claim] + move * bonds.annuity[claim]),
            claim_stage=claim_stage[claim],
            claim_trade=np.full(len(claim), self.block.positions[trade]),
        )

    def _strike_move(self, option: int, underlying: Underlying, state: State, value: Traced) -> Traced:
        """It is solved once, on plain numbers. A Newton step of no length then gives it its derivatives."""
        if option not in self.strike_moves:
            self.strike_moves[option] = strike_move(underlying, state, float(value))
        move, slope = self.strike_moves[option]
        if plain(value) is value:
            return move
        gap = value - Bermudan.fitted(underlying.struck_better_by(move), state).value
        return move + (gap - plain(gap)) / slope


def _rows_of(owner: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """The rows whose owner is each of `wanted` in turn: its place there, and the row."""
    order = np.argsort(owner, kind="stable")
    first, stop = (owner[order].searchsorted(wanted, side=side) for side in ("left", "right"))
    place, row = ranges(first, stop - first)
    return place, order[row]
