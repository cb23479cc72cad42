"""All the options of a block. Nothing is priced until it is asked for, since a model may stand in for the vols."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ratesxva.arrays import Floats, Ints, sum_by
from ratesxva.errors import InputError
from ratesxva.market.market import Market
from ratesxva.trades.book import Book
from ratesxva.trades.delta import CurveRisk
from ratesxva.trades.flows import FlowsOnCurves
from ratesxva.trades.options.caplets import PricedCaplets
from ratesxva.trades.options.europeans import PricedEuropeans
from ratesxva.trades.options.underlying import Underlyings
from ratesxva.trades.options.vanillas import NoPrice

if TYPE_CHECKING:
    from ratesxva.trades.options.bermudans import PricedBermudans


@dataclass(frozen=True)
class BlockOptions:
    book: Book
    held: FlowsOnCurves
    underlyings: Underlyings | None  # if any right can still be exercised
    market: Market
    notes: list[str]

    @cached_property
    def caplets(self) -> PricedCaplets:
        return PricedCaplets(self.held, self.market, self.notes)

    @cached_property
    def europeans(self) -> PricedEuropeans | None:
        trade, side = self._sides(is_quoted=True)
        return (
            PricedEuropeans(self.underlyings, trade, side, self.market, self.notes)
            if self.underlyings and len(trade)
            else None
        )

    @cached_property
    def bermudans(self) -> "PricedBermudans | None":
        trade, side = self._sides(is_quoted=False)
        if not (self.underlyings and len(trade)):
            return None
        from ratesxva.trades.options.bermudans import PricedBermudans

        caplets = PricedCaplets(self.underlyings.on, self.market, self.notes)
        return PricedBermudans(self.underlyings, caplets, trade, side, self.market, self.notes)

    @property
    def rights(self) -> "list[PricedEuropeans | PricedBermudans]":
        return [each for each in (self.europeans, self.bermudans) if each]

    @cached_property
    def value(self) -> Floats:
        """By trade, to the bank."""
        try:
            value = sum_by(self.caplets.owner, self.caplets.position * self.caplets.value, len(self.book))
            for each in self.rights:
                value += sum_by(each.trade, each.underlyings.rights.position[each.trade] * each.value, len(self.book))
        except NoPrice as error:
            raise InputError(f"{self.book.named(np.unique(error.options))}: {error}") from None
        if self.bermudans and self.bermudans.is_misfitted.any():
            self.notes.append(
                f"{self.book.named(self.bermudans.trade[self.bermudans.is_misfitted])}: the co-terminal vols fall too "
                "fast for one factor, which overprices some of them by over 3%."
            )
        return value

    def add_risk(self, risk: CurveRisk, result: Ints) -> None:
        """Where the results are sums of the trades' values."""
        self.caplets.add_risk(risk, result, self.caplets.position)
        for each in self.rights:
            each.add_risk(risk, result, each.underlyings.rights.position[each.trade])

    def _sides(self, *, is_quoted: bool) -> tuple[Ints, Floats]:
        if not self.underlyings:
            return np.zeros(0, dtype=np.int64), np.zeros(0)
        trade, side = self.underlyings.sides
        own = self.underlyings.is_quoted[trade] == is_quoted
        return trade[own], side[own]
