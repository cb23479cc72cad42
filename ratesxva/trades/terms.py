"""Trades as written in Python. Their fields are the columns of `trades.csv`, and follow the same rules."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal

from ratesxva.curves.curve import DateLike


@dataclass(frozen=True)
class Trade:
    """`side` is what the bank does with the fixed rate. `start` may be "spot" or a tenor from spot, `end` a tenor
    from the start, and `fixed_rate` "par"."""

    type: ClassVar[str]
    index: str
    _: KW_ONLY
    side: Literal["pay", "receive"]
    notional: float
    start: DateLike = "spot"
    end: DateLike
    fixed_rate: float | str = "par"
    spread: float | str = 0.0
    trade_id: str | None = None
    netting_set: str | None = None


@dataclass(frozen=True, kw_only=True)
class Fra(Trade):
    """A forward rate agreement, settled at its start."""

    type: ClassVar[str] = "fra"


@dataclass(frozen=True, kw_only=True)
class Swap(Trade):
    """Fixed against a term index. Terms left as None follow the index's conventions.

    `notionals` maps a date to the notional of the periods that start on or after it.
    """

    type: ClassVar[str] = "swap"
    notionals: Mapping[DateLike, float] | None = None
    fixed_frequency: str | None = None
    fixed_day_count: str | None = None
    end_of_month: bool | None = None
    payment_lag: int | None = None


@dataclass(frozen=True, kw_only=True)
class Ois(Swap):
    """Fixed against a compounded overnight index. `lookback` and `lockout` are in business days."""

    type: ClassVar[str] = "ois"
    floating_frequency: str | None = None
    lookback: int = 0
    lockout: int = 0
    observation_shift: bool = False
