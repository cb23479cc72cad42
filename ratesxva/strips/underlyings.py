"""What a strip needs to know of a trade's remaining flows."""

from dataclasses import dataclass
from typing import Protocol

from ratesxva.arrays import Columns, Floats, Ints


@dataclass(frozen=True)
class Underlyings(Columns):
    """Today's values of the flows paid after some time, as a swap whose payer gains when rates rise.

    At a quoted rate K the payer has `floating_leg` - K × `annuity`. `live` parts are those whose rate is not yet known.
    """

    trade: Ints
    sign: Floats  # 1 where the bank is the payer
    floating_leg: Floats
    annuity: Floats
    live_floating_leg: Floats
    live_annuity: Floats
    variance_years: Floats  # the live rate's variance over its squared vol
    expiry: Floats  # with `tenor`, where to read the vol
    tenor: Floats


@dataclass(frozen=True)
class RiskByRate:
    """Where the quoted rate's own flows add to the risk: the live parts grow by `slope` for each unit over `rate`."""

    rate: Floats
    slope: Floats


class Lives(Protocol):
    """Days count from today. A list of days is a pair of arrays: the trades, and their days."""

    days_per_year: int
    last_day: Ints  # by trade; 0 if nothing is left
    period_starts: tuple[Ints, Ints]
    quarterly_until: Ints  # by trade, the day before which its periods give too few rows
    jumps: list[tuple[Ints, Ints]]  # where the exposure is not smooth


class Remaining(Lives, Protocol):
    def at(self, trade: Ints, days: Floats) -> tuple[Underlyings, RiskByRate | None]:
        """For points sorted by trade and day. `days` may be fractional."""

    def pull_back(self, trade: Ints, days: Floats, by: dict[str, Floats]) -> tuple[Floats, Floats]:
        """The reverse of `at`: from derivatives by its two legs and two annuities, by name, to those by each period's
        log discount factor and by each reset's log growth."""
