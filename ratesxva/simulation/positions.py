"""All that a netting set or a new trade holds, laid out for the paths."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ratesxva.arrays import Ints
from ratesxva.simulation.values.ladder import Ladder, Portfolio
from ratesxva.simulation.values.shared_rows import Request, SharedRows

if TYPE_CHECKING:  # autograd and scipy are loaded only for a book that has options
    from ratesxva.simulation.options.pieces import SetOptions
    from ratesxva.simulation.options.valuer import OptionValuer


@dataclass(frozen=True, eq=False)
class Positions:
    ladder: Ladder
    options: "SetOptions | None" = None

    @classmethod
    def none(cls) -> "Positions":
        return cls(Ladder(np.zeros(0, dtype=np.int64), np.zeros(0)))

    @cached_property
    def outline(self) -> Ladder:
        """Its flows, or roughly so, to set a grid by."""
        return self.ladder + self.options.outline if self.options else self.ladder

    def requests(self, days: Ints) -> list[Request]:
        """The first is for its ladder."""
        if not self.options:
            return [Request(Portfolio.of(self.ladder), days)]
        from ratesxva.simulation.options.valuer import option_request

        return [Request(Portfolio.of(self.ladder), days), option_request(self.options, days)]

    def option_valuer(self, shared: SharedRows) -> "OptionValuer | None":
        if not self.options:
            return None
        from ratesxva.simulation.options.valuer import OptionValuer

        return OptionValuer(self.options, shared)
