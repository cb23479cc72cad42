"""Options laid out for the paths, as plain numbers (docs/rate-options.md, "On the paths")."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import autograd.numpy as anp
import numpy as np

from ratesxva.arrays import UNSET, Bools, Columns, Floats, Ints
from ratesxva.models.exercise.hinges import Hinges
from ratesxva.models.exercise.state import State
from ratesxva.models.exercise.traced import Traced, expected_gain
from ratesxva.simulation.values.ladder import Ladder

HINGE_NUMBERS = ("amount", "centre", "slope", "numeraire", "opening_weight")


@dataclass(frozen=True)
class Lives(Columns):
    """When each hinge counts, and on which paths. After its expiry its payoff waits in the bank account."""

    trade: Ints
    begins: Ints
    ends: Ints
    stage: Ints  # it counts where its right has been exercised by this stage; or UNSET, for everywhere
    is_inverted: Bools  # where it has not been, instead


@dataclass(frozen=True)
class OptionPieces:
    """A stage is one chance to exercise a right. Those of a right are together, in order."""

    hinges: Hinges
    lives: Lives
    stage_day: Ints
    opens_right: Bools  # by stage
    rules: Traced  # by stage, as in `Rules`
    claim_keys: Ints  # of what an exercise brings, as in a `Ladder`; sorted by stage
    claim_values: Traced
    claim_stage: Ints
    claim_trade: Ints

    @classmethod
    def unexercised(cls, hinges: Hinges, lives: Lives) -> "OptionPieces":
        """Hinges alone, with no stage."""
        none = np.zeros(0, dtype=np.int64)
        return cls(
            hinges,
            lives,
            none,
            none.astype(bool),
            np.zeros((0, hinges.slope.shape[1] + 1)),
            none,
            np.zeros(0),
            none,
            none,
        )

    @classmethod
    def stacked(cls, parts: Sequence["OptionPieces"]) -> "OptionPieces":
        firsts = np.cumsum([0, *(len(part.stage_day) for part in parts)])
        pairs = list(zip(parts, firsts, strict=False))
        return cls(
            hinges=Hinges.stacked([part.hinges for part in parts]),
            lives=Lives.stacked(
                [
                    replace(part.lives, stage=part.lives.stage + first * (part.lives.stage != UNSET))
                    for part, first in pairs
                ]
            ),
            stage_day=np.concatenate([part.stage_day for part in parts]),
            opens_right=np.concatenate([part.opens_right for part in parts]),
            rules=anp.concatenate([part.rules for part in parts]),
            claim_keys=np.concatenate([part.claim_keys for part in parts]),
            claim_values=anp.concatenate([part.claim_values for part in parts]),
            claim_stage=np.concatenate([part.claim_stage + first for part, first in pairs]),
            claim_trade=np.concatenate([part.claim_trade for part in parts]),
        )

    def numbers(self) -> dict[str, Traced]:
        """All that depends on the market."""
        return {name: getattr(self.hinges, name) for name in HINGE_NUMBERS} | {
            "rules": self.rules,
            "claim_values": self.claim_values,
        }

    def deciding_stages(self, day: int) -> Ints:
        """For each stage, the latest of its right that is not after it and has come by that day; or UNSET. A last
        entry stands for no stage."""
        stages = np.arange(len(self.stage_day))
        latest = np.maximum.accumulate(np.where(self.stage_day <= day, stages, UNSET))
        return np.append(np.where(latest >= self._first_of_right, latest, UNSET), UNSET)

    @cached_property
    def _first_of_right(self) -> Ints:
        return np.maximum.accumulate(np.arange(len(self.stage_day)) * self.opens_right)


@dataclass(frozen=True)
class SetOptions:
    pieces: OptionPieces
    state: State

    @cached_property
    def hinge_values(self) -> Floats:
        """Today's, as if each counted from now on every path."""
        hinges = self.pieces.hinges
        return hinges.amount * expected_gain(hinges.centre, hinges.deviations(self.state))

    @property
    def value(self) -> float:
        """Today's. A right that expires today counts at the value of its hinges."""
        return float(self.hinge_values[self.pieces.lives.stage == UNSET].sum())

    @cached_property
    def outline(self) -> Ladder:
        """Roughly their flows, to judge a grid by: each hinge as cash, and half of what an exercise brings."""
        pieces, ends = self.pieces, np.maximum(self.pieces.lives.ends, 1)
        cash = self.hinge_values * (pieces.lives.stage == UNSET)
        return Ladder.of(np.append(ends << 16 | ends, pieces.claim_keys), np.append(cash, pieces.claim_values / 2))
