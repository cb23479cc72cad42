"""A currency pair's quoted vols."""

from collections.abc import Sequence
from dataclasses import dataclass

from ratesxva.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class FxVols:
    """Lognormal and at the money forward, in order of expiry."""

    pair: str
    expiries: Sequence[str]  # as they were quoted
    days: Ints  # from today to each expiry, all above 0 and distinct
    vol: Floats
