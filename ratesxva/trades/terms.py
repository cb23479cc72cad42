"""Trades as written in Python. Their fields are the columns of the trade tables, and follow the same rules."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import ClassVar, Literal, TypeAlias

from ratesxva.curves.curve import DateLike

Side: TypeAlias = Literal["pay", "receive"]
Position: TypeAlias = Literal["buy", "sell"]
Settlement: TypeAlias = Literal["physical", "cash", "par_yield"]
Rate: TypeAlias = float | str  # 0.025, "2.5%" or "250bp"


class _ShowsGivenTerms:
    def __repr__(self) -> str:
        terms = ((each.name, getattr(self, each.name), each.default) for each in fields(self))  # type: ignore[arg-type]
        given = (f"{name}={value!r}" for name, value, default in terms if repr(value) != repr(default))
        return f"{type(self).__name__}({', '.join(given)})"


@dataclass(frozen=True, repr=False)
class Fee(_ShowsGivenTerms):
    """One known payment. `side` is what the bank does with it."""

    date: DateLike
    amount: float
    _: KW_ONLY
    side: Side
    currency: str | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Leg(_ShowsGivenTerms):
    """What fixed and floating legs share. `side` is what the bank does with the leg's coupons.

    Terms left as None follow the index's conventions. `notionals` maps a date to the notional of the periods that start
    on or after it. `dates` lists the periods' ends in place of a rule, or maps each end to its payment date.

    A `notional` stated in `notional_currency` is converted once, or for each period with `notional_reset`. With a
    `settlement_currency`, each amount is converted into that and paid in it.
    """

    side: Side
    notional: float
    start: DateLike = "spot"
    end: DateLike
    name: str | None = None
    currency: str | None = None
    notionals: Mapping[DateLike, float] | None = None
    frequency: str | None = None
    day_count: str | None = None
    calendar: str | None = None
    business_day: str | None = None
    start_business_day: str | None = None
    end_business_day: str | None = None
    roll: int | str | None = None
    stub: str | None = None
    first_regular_date: DateLike | None = None
    last_regular_date: DateLike | None = None
    dates: Sequence[DateLike] | Mapping[DateLike, DateLike | None] | None = None
    payment_frequency: str | None = None
    payment_lag: int | None = None
    payment_calendar: str | None = None
    payment_business_day: str | None = None
    compounding: str | None = None
    exchanges: str | None = None
    notional_currency: str | None = None
    notional_reset: bool | None = None
    first_notional: float | None = None
    settlement_currency: str | None = None
    fx_fixing_lag: int | None = None
    fx_fixing_calendar: str | None = None


class _Unstated(str):
    """A default that can be told from the same word written out."""


_PAR = _Unstated("par")


@dataclass(frozen=True, repr=False, kw_only=True)
class FixedLeg(Leg):
    """`rate` may be "par". `rates` maps a date to the rate of the periods that start on or after it.

    With `one_payment` the leg is `notional` times `rate`, paid on `end`, and a rate that is left out is 1.
    """

    rate: Rate = _PAR
    rates: Mapping[DateLike, Rate] | None = None
    one_payment: bool | None = None

    def __post_init__(self) -> None:
        if self.one_payment and isinstance(self.rate, _Unstated):
            object.__setattr__(self, "rate", 1.0)


@dataclass(frozen=True, repr=False)
class FloatingLeg(Leg):
    """It pays `gearing` times the index, plus `spread`. `cap` and `floor` bound the index itself.

    `spreads`, `gearings`, `caps` and `floors` step as `notionals` does.
    """

    index: str
    _: KW_ONLY
    spread: Rate | None = None
    spreads: Mapping[DateLike, Rate] | None = None
    gearing: float | None = None
    gearings: Mapping[DateLike, float] | None = None
    fixing_lag: int | None = None
    fixing_calendar: str | None = None
    first_fixing: Rate | None = None
    stub_rate: Rate | None = None
    back_stub_rate: Rate | None = None
    reset_frequency: str | None = None
    reset_calendar: str | None = None
    averaging: str | None = None
    lookback: int | None = None
    lockout: int | None = None
    observation_shift: bool | None = None
    cap: Rate | None = None
    caps: Mapping[DateLike, Rate] | None = None
    floor: Rate | None = None
    floors: Mapping[DateLike, Rate] | None = None
    options_only: bool | None = None


@dataclass(frozen=True, repr=False)
class Exercise(_ShowsGivenTerms):
    """The holder decides on `date` about the periods from `start`, and then pays `fee` on `fee_date`."""

    date: DateLike
    _: KW_ONLY
    start: DateLike | None = None
    fee: float | None = None
    fee_date: DateLike | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class AnyTrade(_ShowsGivenTerms):
    """On `break_date` the trade is settled at its value, which ends its exposure."""

    type: ClassVar[str]
    trade_id: str | None = None
    netting_set: str | None = None
    fees: Sequence[Fee] | None = None
    break_date: DateLike | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class _Premium(_ShowsGivenTerms):
    """The buyer pays `premium`."""

    position: Position | None = None
    premium: float | None = None
    premium_date: DateLike | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class _Right(_Premium):
    """`exercises` lists the dates in place of `expiry` and `exercise`."""

    expiry: DateLike | None = None
    exercise: Literal["european", "bermudan"] | None = None
    notice_days: int | None = None
    exercise_fee: float | None = None
    exercises: Sequence[Exercise] | None = None
    exercised: DateLike | bool | None = None


@dataclass(frozen=True, repr=False)
class Trade(_Right, AnyTrade):
    """Any number of legs. `option` makes them the underlying of a swaption or a straddle, or makes them cancellable."""

    type: ClassVar[str] = "legs"
    legs: Sequence[FixedLeg | FloatingLeg]
    _: KW_ONLY
    option: Literal["swaption", "straddle", "cancellable"] | None = None
    settlement: Settlement | None = None


@dataclass(frozen=True, repr=False)
class _OneRow(AnyTrade):
    """`start` may be "spot" or a tenor from spot, and `end` a tenor from the start."""

    index: str
    _: KW_ONLY
    notional: float
    start: DateLike = "spot"
    end: DateLike


@dataclass(frozen=True, repr=False, kw_only=True)
class Fra(_OneRow):
    """A forward rate agreement, settled at its start. `side` is what the bank does with the fixed rate."""

    type: ClassVar[str] = "fra"
    side: Side
    fixed_rate: Rate = "par"
    spread: Rate = 0.0


@dataclass(frozen=True, repr=False, kw_only=True)
class _Scheduled(_OneRow):
    notionals: Mapping[DateLike, float] | None = None
    floating_frequency: str | None = None
    floating_day_count: str | None = None
    end_of_month: bool | None = None
    payment_lag: int | None = None
    roll: int | str | None = None
    stub: str | None = None
    stub_rate: Rate | None = None
    lookback: int = 0
    lockout: int = 0
    observation_shift: bool = False


@dataclass(frozen=True, repr=False, kw_only=True)
class _FixedForFloating(_Scheduled):
    fixed_rate: Rate = "par"
    spread: Rate = 0.0
    fixed_frequency: str | None = None
    fixed_day_count: str | None = None
    cap: Rate | None = None
    floor: Rate | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Swap(_FixedForFloating):
    """Fixed against a term index. `side` is what the bank does with the fixed rate, which may be "par".

    Terms left as None follow the index's conventions. `notionals` maps a date to the notional of the periods that start
    on or after it. `cap` and `floor` bound the index rate, before the spread.
    """

    type: ClassVar[str] = "swap"
    side: Side
    settlement_currency: str | None = None
    fx_fixing_lag: int | None = None
    fx_fixing_calendar: str | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Ois(Swap):
    """Fixed against a compounded overnight index. `lookback` and `lockout` are in business days."""

    type: ClassVar[str] = "ois"


@dataclass(frozen=True, repr=False)
class BasisSwap(_Scheduled):
    """`side` is what the bank does with `index`. The leg on `other_index` takes `spread`, which may be "par"."""

    type: ClassVar[str] = "basis"
    other_index: str
    _: KW_ONLY
    side: Side
    spread: Rate = 0.0


@dataclass(frozen=True, repr=False, kw_only=True)
class Cap(_Premium, _Scheduled):
    """A caplet on every period. The strike is `fixed_rate`, and "par" is at the money."""

    type: ClassVar[str] = "cap"
    position: Position = field()
    fixed_rate: Rate = "par"


@dataclass(frozen=True, repr=False, kw_only=True)
class Floor(Cap):
    """A floorlet on every period."""

    type: ClassVar[str] = "floor"


@dataclass(frozen=True, repr=False, kw_only=True)
class Collar(_Premium, _Scheduled):
    """Its buyer has bought the cap and sold the floor."""

    type: ClassVar[str] = "collar"
    position: Position = field()
    cap: Rate
    floor: Rate


@dataclass(frozen=True, repr=False, kw_only=True)
class Swaption(_Right, _FixedForFloating):
    """The right to enter a swap. `side` is what the holder would do with the fixed rate, whoever that is."""

    type: ClassVar[str] = "swaption"
    position: Position = field()
    side: Side | Literal["straddle"]
    start: DateLike | None = None  # type: ignore[assignment]
    settlement: Settlement | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class CancellableSwap(_Right, _FixedForFloating):
    """A swap that the bank may cancel if its `position` is "buy", and the counterparty if it is "sell"."""

    type: ClassVar[str] = "cancellable"
    position: Position = field()
    side: Side


@dataclass(frozen=True, repr=False)
class FxForward(AnyTrade):
    """`index` is a pair such as "EURUSD". The bank buys or sells `notional` of its first currency on `end`.

    `fixed_rate` is the agreed exchange rate. A `settlement_currency` makes it non-deliverable.
    """

    type: ClassVar[str] = "fx_forward"
    index: str
    _: KW_ONLY
    side: Position | Side
    notional: float
    end: DateLike
    fixed_rate: float | Literal["par"] = "par"
    settlement_currency: str | None = None
    fx_fixing_lag: int | None = None
    fx_fixing_calendar: str | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class FxSwap(_OneRow):
    """The bank buys or sells `notional` of the pair's first currency on `start`, and does the opposite on `end`."""

    type: ClassVar[str] = "fx_swap"
    side: Position | Side
    near_rate: float | Literal["par"] = "par"
    far_rate: float | Literal["par"] = "par"


@dataclass(frozen=True, repr=False)
class CrossCurrencySwap(_OneRow):
    """`index` and `other_index` each name an index, or a currency for a fixed leg.

    `side`, `notional`, `fixed_rate` and `spread` are the first leg's, and one rate or spread may be "par". With no
    `other_notional` the other leg's is struck at the market, and with `notional_reset` it is again for each period.
    """

    type: ClassVar[str] = "xccy"
    other_index: str
    _: KW_ONLY
    side: Side
    fixed_rate: Rate | None = None
    spread: Rate | None = None
    other_notional: float | None = None
    other_fixed_rate: Rate | None = None
    other_spread: Rate | None = None
    notional_reset: bool | None = None
    exchanges: str | None = None
    notionals: Mapping[DateLike, float] | None = None
    fixed_frequency: str | None = None
    fixed_day_count: str | None = None
    floating_frequency: str | None = None
    floating_day_count: str | None = None
    payment_lag: int | None = None
    roll: int | str | None = None
    stub: str | None = None
    settlement_currency: str | None = None
    fx_fixing_lag: int | None = None
    fx_fixing_calendar: str | None = None
