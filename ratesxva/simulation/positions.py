"""All that a netting set or a new trade holds, laid out for the paths, by currency."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import add
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.simulation.values.ladder import Ladder
from ratesxva.trades.blocks import Block
from ratesxva.trades.claims import Claims

if TYPE_CHECKING:  # autograd and scipy are loaded only for a book that has options
    from ratesxva.simulation.options.pieces import SetOptions

Account: TypeAlias = str | tuple[str, str]  # a currency; or, for resets, their notionals' currency and their own


@dataclass(frozen=True)
class Entries:
    """Some of a block's claims, as they go into one account's ladder."""

    account: Account
    claims: Ints
    keys: Ints
    sign: float = 1.0


def entries(block: Block, claims: Claims) -> Iterator[Entries]:
    """Until a notional resets, its periods' value is also held in the notional's currency and owed in their own."""
    keys, flows, every = claims.keys(), block.flows, np.arange(len(claims.value))
    for discounting, own in block.by_currency(flows.periods.currency[claims.period]):
        if not block.foreign or len(every[own]):
            yield Entries(discounting.currency, every[own], keys[own])
    resets = flows.fx_forwards.resets
    for source, is_source in block.by_currency(resets.source) if len(resets) else ():
        for target, is_target in block.by_currency(resets.target):
            if len(own_resets := resets.take(np.asarray(is_source) & is_target)):
                period, fixing = own_resets.period, own_resets.reset
                until_fixing = fixing << 16 | np.minimum(fixing, flows.settlement[period])
                yield Entries(source.currency, period, until_fixing)
                yield Entries(target.currency, period, until_fixing, -1.0)
                yield Entries((source.currency, target.currency), period, fixing << 16 | flows.settlement[period])


def ladders_of(parts: Iterable[tuple[Account, Ints, Floats]]) -> dict[Account, Ladder]:
    columns = defaultdict(list)
    for account, keys, values in parts:
        columns[account].append((keys, values))
    return {account: Ladder.of(*map(np.concatenate, zip(*own, strict=True))) for account, own in columns.items()}


@dataclass(frozen=True, eq=False)
class Positions:
    """Values are today's, in the set's currency."""

    ladders: Mapping[Account, Ladder] = field(default_factory=dict)
    options: Mapping[str, "SetOptions"] = field(default_factory=dict)

    @property
    def option_value(self) -> float:
        return sum(options.value for options in self.options.values())

    @cached_property
    def outlines(self) -> dict[str, Ladder]:
        """Each currency's flows, or roughly so, to set a grid by."""
        outlines = {account: ladder for account, ladder in self.ladders.items() if isinstance(account, str)}
        for currency, options in self.options.items():
            outlines[currency] = outlines.get(currency, Ladder.none()) + options.outline
        return outlines

    @cached_property
    def outline(self) -> Ladder:
        return reduce(add, self.outlines.values() or [Ladder.none()])

    def outlined_with(self, other: "Positions") -> "Positions":
        both = [*self.outlines.items(), *other.outlines.items()]
        return Positions(ladders_of((currency, ladder.keys, ladder.value) for currency, ladder in both))
