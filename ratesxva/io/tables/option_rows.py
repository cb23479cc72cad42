"""The columns of trades.csv that say who holds an option, what it cost, and how it is exercised."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import UNSET, Bools, Floats, Ints, Objects
from ratesxva.conventions.dates import Days, day_number
from ratesxva.conventions.indices import Index
from ratesxva.io.forms import date_cells, names
from ratesxva.io.tables import trade_cells
from ratesxva.io.tables.short_rows import ShortRows
from ratesxva.io.tables.table import Table
from ratesxva.io.tables.trade_cells import MOST_NOTIONAL, unless
from ratesxva.trades.book import AFTER_EXPIRY, NOT_EXERCISED, Fees, RightKind, Rights, Settlement, When, groups

_RULE = ("expiry", "exercise", "notice_days", "exercise_fee")
COLUMNS = ("option", "position", "premium", "premium_date", *_RULE, "settlement", "exercised")
_MOST_NOTICE = 260

_position = names.choice({"buy": 1.0, "sell": -1.0}, "position", {"buy": "long bought b", "sell": "short sold s"})
_kind = names.choice({kind.name.lower(): int(kind) for kind in RightKind}, "option")
_settlement = names.choice(
    {each.name.lower(): int(each) for each in Settlement}, "settlement", {"physical": "swap delivery"}
)
_is_bermudan = names.choice({"european": False, "bermudan": True}, "exercise")


@dataclass(frozen=True)
class OptionRows:
    """A row for each of the table's. The kind of right is UNSET where there is none."""

    types: Objects
    rights: Rights  # whose position is 0 where none is given
    premium: Floats  # NaN for none
    premium_day: Days
    has_expiry: Bools

    @classmethod
    def read(cls, table: Table, short: ShortRows) -> "OptionRows":
        types, none = short.kind, np.zeros(len(table), dtype=np.int64)
        kind, has_optionlets = table.values("option", _kind, UNSET, np.int64), np.zeros(len(table), dtype=bool)
        for name, rows in groups(types).items():
            has_optionlets[rows] = name in ("cap", "floor", "collar")
            if name != "legs":
                table.fault(rows[kind[rows] != UNSET], "option", "is for a trade of type legs. Leave it empty")
                kind[rows] = {"swaption": RightKind.SWAPTION, "cancellable": RightKind.CANCELLABLE}.get(name, UNSET)
        kind[short.is_straddle & (kind != UNSET)] = RightKind.STRADDLE

        def exercised(text: str) -> int:
            return (
                NOT_EXERCISED
                if text.lower() in ("no", "false", "n")
                else day_number(date_cells.date(table.date_text(text), table.date_order))
            )

        premium = table.numbers("premium", low=0, high=MOST_NOTIONAL)
        has_right, is_priced = kind != UNSET, np.nan_to_num(premium) > 0
        needs_position = has_right | has_optionlets | is_priced
        rights = Rights(
            kind=kind,
            position=_only_for(table, needs_position, "position", _position, 0.0),
            settlement=_only_for(table, has_right, "settlement", _settlement, int(Settlement.PHYSICAL)),
            expiry=trade_cells.when(table, "expiry"),
            is_bermudan=table.values("exercise", _is_bermudan, False, bool),
            notice_days=table.whole_numbers("notice_days", UNSET, _MOST_NOTICE),
            fee=table.numbers("exercise_fee", 0.0, low=-MOST_NOTIONAL, high=MOST_NOTIONAL),
            exercised=table.values("exercised", exercised, UNSET, np.int64),
            first_exercise=none,
            exercise_count=none,
        )
        table.fault(needs_position & table.is_blank("position"), "position", "is empty. It is buy or sell")
        table.fault(is_priced & table.is_blank("premium_date"), "premium_date", "is empty, and a premium needs it")
        for name in (*_RULE, "exercised"):
            table.fault(~has_right & ~table.is_blank(name), name, "only a swaption or a cancellable trade has one")
        return cls(
            types,
            rights,
            np.where(is_priced, premium, np.nan),
            table.days("premium_date", UNSET),
            ~table.is_blank("expiry"),
        )

    def check(
        self,
        table: Table,
        listed_count: Ints,
        has_listed_fee: Bools,
        has_exchanges: Bools,
        has_one_payment: Bools,
        has_other_currency: Bools,
    ) -> None:
        """Against the other tables. Each argument is by trade."""
        rights = self.rights
        has_right, is_listed = rights.kind != UNSET, listed_count > 0
        table.fault(has_right & ~is_listed & ~self.has_expiry, "expiry", "is empty, and exercises.csv lists no date")
        for name in _RULE:
            table.fault(is_listed & ~table.is_blank(name), name, "exercises.csv lists its dates. Leave it empty")
        is_bermudan, is_straddle = rights.is_bermudan | (listed_count > 1), rights.kind == RightKind.STRADDLE
        is_cash, has_fee = rights.settlement != Settlement.PHYSICAL, (rights.fee != 0) | has_listed_fee
        for is_wrong, column, cause in (
            (is_straddle & (is_bermudan | has_fee), "exercise", "a straddle is European, with no exercise fee"),
            ((rights.settlement == Settlement.PAR_YIELD) & is_bermudan, "settlement", "par_yield is for a European"),
            (
                (rights.kind == RightKind.CANCELLABLE) & is_cash,
                "settlement",
                "a cancellation pays nothing. Leave it empty",
            ),
            (
                has_right & has_other_currency,
                "option",
                "legs that involve several currencies cannot be exercised or cancelled",
            ),
            (
                has_right & has_one_payment & ~has_other_currency,
                "option",
                "a leg of one payment cannot be exercised or cancelled. Book it as a fee",
            ),
            (
                has_right & has_exchanges & ~has_other_currency,
                "option",
                "legs that exchange their notionals cannot be exercised or cancelled",
            ),
            (
                (rights.exercised > NOT_EXERCISED) & (is_cash | is_straddle),
                "exercised",
                "book what the exercise gave in its place: the swap, or any cash still due as a fee",
            ),
        ):
            table.fault(is_wrong, column, cause)

    def starts(self, short: ShortRows, listed: tuple[Ints, Days], indices: Mapping[str, Index]) -> When:
        """Each row's start. A swaption's blank one is spot from its first exercise."""
        start, expiry = short.start.take(np.arange(len(self.types))), self.rights.expiry
        first_day = expiry.day.copy()
        first_day[listed[0][::-1]] = listed[1][::-1]
        blank = np.flatnonzero(~short.has_start & (self.types == "swaption"))
        for name, places in groups(short.index[blank]).items():
            rows = blank[places]
            start.day[rows] = np.where(
                first_day[rows] == UNSET, AFTER_EXPIRY, indices[name].spot(np.maximum(first_day[rows], 0))
            )
            start.months[rows], start.days[rows] = expiry.months[rows], expiry.days[rows]
        return start

    def premiums(self) -> tuple[Ints, Fees]:
        trade = np.flatnonzero(~np.isnan(self.premium))
        amount = -self.rights.position[trade] * self.premium[trade]
        return trade, Fees(self.premium_day[trade], amount, np.full(len(trade), "", dtype=object))

    def cells(self) -> dict[str, Objects]:
        """By column, as they read back."""
        rights = self.rights
        has_none, kinds = rights.kind == UNSET, np.array([kind.name.lower() for kind in RightKind], dtype=object)
        exercised = trade_cells.date_cells_of(rights.exercised)
        exercised[rights.exercised == NOT_EXERCISED] = "no"
        return {
            "option": unless(has_none | (self.types != "legs"), kinds[rights.kind]),
            "position": unless(rights.position == 0, np.where(rights.position > 0, "buy", "sell")),
            "premium": unless(np.isnan(self.premium), self.premium),
            "premium_date": trade_cells.date_cells_of(self.premium_day),
            "expiry": unless(~self.has_expiry, trade_cells.when_cells(rights.expiry)),
            "exercise": unless(~self.has_expiry, np.where(rights.is_bermudan, "bermudan", "european")),
            "notice_days": unless(rights.notice_days == UNSET, rights.notice_days),
            "exercise_fee": unless(rights.fee == 0, rights.fee),
            "settlement": unless(has_none, np.array([each.name.lower() for each in Settlement])[rights.settlement]),
            "exercised": exercised,
        }


def _only_for(table: Table, rows: Bools, name: str, parse: Callable[[str], float], blank: float) -> Objects:
    """Other rows are passed over, since a blotter may use the same title for something else on its swaps."""
    texts, codes = table.distinct(name, str, "")
    found, causes = np.full(len(texts), blank), {}
    for code in np.unique(codes[rows]).tolist():
        try:
            found[code] = parse(texts[code]) if texts[code] else blank
        except ValueError as error:
            causes[code] = str(error)
    table.fault_codes(np.where(rows, codes, UNSET), causes, name)
    return np.where(rows, found[codes], blank)
