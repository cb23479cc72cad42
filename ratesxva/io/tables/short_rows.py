"""The rows of trades.csv that say a whole trade, and the two legs that each stands for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ratesxva.arrays import UNSET, Bools, Floats, Ints, Objects
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import ONCE, Tenor
from ratesxva.io.forms import names
from ratesxva.io.tables import blotters, trade_cells
from ratesxva.io.tables.leg_conventions import (
    PARSERS,
    Given,
    TermError,
    distinct_terms,
    leg_terms,
    roll,
    stub_rate_parser,
)
from ratesxva.io.tables.quotes import RATE_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.io.tables.trade_cells import LEG_SPREAD_LIMIT, PAR, unless
from ratesxva.trades.book import Legs, When, groups
from ratesxva.trades.leg_terms import LegTerms

NEEDED = ("index", "side", "notional", "start", "end", "fixed_rate")
SETTLEMENT_TERMS = ("settlement_currency", "fx_fixing_lag", "fx_fixing_calendar")
_SHARED_TERMS = ("end_of_month", "payment_lag", "stub", *SETTLEMENT_TERMS)
_OVERNIGHT_TERMS = ("lookback", "lockout", "observation_shift")
_PARSERS = {f"{leg}_{term}": PARSERS[term] for term in ("frequency", "day_count") for leg in ("fixed", "floating")}
_PARSERS |= {"end_of_month": names.flag} | {name: PARSERS[name] for name in ("payment_lag", "stub", *_OVERNIGHT_TERMS)}
_PARSERS |= {name: PARSERS[name] for name in SETTLEMENT_TERMS}
OPTIONAL = ("spread", "other_index", *_PARSERS, "roll", "stub_rate", "cap", "floor")
_OPTIONLETS = ("cap", "floor", "collar")
CAPLET_PERIOD = Tenor(3)  # on an overnight rate, as caps are quoted
_FIXED_TERMS = ("fixed_rate", "fixed_frequency", "fixed_day_count")
# By type, the columns that it has no use for.
UNUSED = dict.fromkeys(("swap", "ois", "swaption", "cancellable"), ("other_index",)) | {
    "fra": ("other_index", "cap", "floor"),
    "basis": (*_FIXED_TERMS, "cap", "floor"),
    "cap": ("side", "other_index", *_FIXED_TERMS[1:], "cap", "floor"),
    "floor": ("side", "other_index", *_FIXED_TERMS[1:], "cap", "floor"),
    "collar": ("side", "other_index", *_FIXED_TERMS),
    "legs": (*NEEDED, *OPTIONAL),
}

_pays_fixed = names.choice(
    {"pay": True, "receive": False},
    "side",
    {
        "pay": "payer p pays pay_fixed pay_fix fixed_payer rec_float receive_float receive_floating",
        "receive": "receiver r rec rcv recv receives rec_fixed rec_fix receive_fixed fixed_receiver "
        "pay_float pay_floating",
    },
)


@dataclass(frozen=True)
class ShortRows:
    """A row for each of the table's. Those of other types are blank."""

    kind: Objects
    index: Objects
    other_index: Objects
    pays: Bools  # the first leg: the fixed one, or a basis swap's `index`
    notional: Floats
    fixed_rate: Floats  # NaN for par, as `spread` is
    spread: Floats
    cap: Floats  # infinite for none, as `floor` is
    floor: Floats
    is_straddle: Bools
    has_start: Bools
    start: When
    end: When
    roll: Ints
    given: list[Given]  # the distinct conventions
    place: Ints  # of each row's among them
    leg_terms: list[LegTerms | None]  # two for each of `given`

    @classmethod
    def read(cls, table: Table, kind: Objects, indices: Mapping[str, Index]) -> "ShortRows":
        is_basis, is_short = kind == "basis", (kind != "legs") & (kind != "")
        _check_blanks(table, kind)
        index, other = blotters.index_names(table, indices), table.values("other_index", names.index_name(indices))
        blotters.check_currencies(table, index, lambda name: indices[name].currency)
        parsers = _PARSERS | {"stub_rate": stub_rate_parser(table, "stub_rate", indices)}
        given, first_rows, place = distinct_terms(table, parsers, kind, index, other)
        rolls, spread = table.values("roll", roll, UNSET, np.int64), table.rates("spread", LEG_SPREAD_LIMIT, words=PAR)
        table.fault(
            ~is_basis & table.column("spread").where(lambda text: text.lower() == "par"),
            "spread",
            "only a basis swap's may be par",
        )
        table.fault((kind == "fra") & (rolls != UNSET), "roll", _ONE_PERIOD)
        table.fault(
            is_basis & table.column("side").where(lambda text: "fix" in text.lower() or "float" in text.lower()),
            "side",
            "is pay or receive, for the leg on index",
        )
        (cap, floor), is_straddle = trade_cells.bounds(table), table.column("side").where(_is_straddle)
        table.fault(is_straddle & (kind != "swaption"), "side", "only a swaption can be a straddle")
        table.fault((floor > cap) & (kind != "collar"), "floor", "is above the cap")
        has_spread = np.flatnonzero(np.nan_to_num(spread))
        table.fault(
            has_spread[np.isin(kind[has_spread], _OPTIONLETS)],
            "spread",
            "the strike is on the index itself. Leave it empty",
        )
        pairs: list[LegTerms | None] = []
        for number, (terms, row) in enumerate(zip(given, first_rows, strict=True)):
            try:
                is_whole = is_short[row] and index[row] and (other[row] or not is_basis[row])
                pairs += (
                    _two_legs(kind[row], terms, indices[index[row]], indices.get(other[row]), indices)
                    if is_whole
                    else [None, None]
                )
            except TermError as error:
                table.fault(place == number, error.column, str(error))
                pairs += [None, None]
        is_settled = np.array([bool(leg and leg.fx) for leg in pairs[::2]], dtype=bool)[place]
        for name, bound in (("cap", cap), ("floor", floor)):
            table.fault(is_settled & ~np.isinf(bound), name, "a swap with a settlement_currency has none")
        return cls(
            kind,
            index,
            other,
            table.values("side", lambda text: _is_straddle(text) or _pays_fixed(text), False, bool),
            trade_cells.notionals(table),
            table.rates("fixed_rate", RATE_LIMIT, words=PAR),
            np.where(table.is_blank("spread"), 0.0, spread),
            cap,
            floor,
            is_straddle,
            ~table.is_blank("start"),
            *trade_cells.start_and_end(table),
            rolls,
            given,
            place,
            pairs,
        )

    def legs(self, rows: Ints, position: Floats, start: When) -> Legs:
        """Two for each of those rows, though a cap or floor uses only its first. Their `terms` are places in
        `leg_terms`. `position` and `start` are by row of the table."""
        row, is_second = np.repeat(rows, 2), np.tile([False, True], len(rows))
        unset, none = np.full(len(row), UNSET), np.zeros(len(row), dtype=np.int64)
        legs = Legs(
            name=np.tile(np.array(["fixed", "floating"], dtype=object), len(rows)),
            terms=2 * self.place[row] + is_second,
            sign=np.where(self.pays[row] == is_second, 1.0, -1.0),
            notional=self.notional[row],
            rate=np.where(is_second, self.spread[row], self.fixed_rate[row]),
            gearing=np.ones(len(row)),
            first_fixing=np.full(len(row), np.nan),
            first_notional=np.full(len(row), np.nan),
            cap=np.where(is_second, self.cap[row], np.inf),
            floor=np.where(is_second, self.floor[row], -np.inf),
            start=start[row],
            end=self.end[row],
            first_regular=unset,
            last_regular=unset,
            roll=self.roll[row],
            first_step=none,
            step_count=none,
            first_date=none,
            date_count=none,
            row=unset,
        )
        for kind, places in groups(self.kind[rows]).items():
            first, second, own = 2 * places, 2 * places + 1, rows[places]
            if kind == "basis":
                legs.name[first], legs.name[second], legs.rate[first] = self.index[own], self.other_index[own], 0
            elif kind == "collar":
                legs.name[first], legs.name[second] = "cap", "floor"
                legs.cap[first], legs.cap[second] = self.cap[own], np.inf
            elif kind in _OPTIONLETS:
                legs.name[first], getattr(legs, kind)[first] = kind, self.fixed_rate[own]
            if kind in _OPTIONLETS:
                legs.sign[first], legs.sign[second], legs.rate[first] = position[own], -position[own], 0
        return legs

    def has_uneven_legs(self) -> Bools:
        """Marks each OIS whose floating leg keeps the index's frequency beside a fixed leg that does not."""
        pairs = zip(self.given, self.leg_terms[::2], self.leg_terms[1::2], strict=True)
        return np.array(
            [
                bool(
                    fixed
                    and floating
                    and floating.resets
                    and floating.resets.index.is_overnight
                    and fixed.frequency != floating.frequency
                )
                and "fixed_frequency" in given
                and "floating_frequency" not in given
                for given, fixed, floating in pairs
            ],
            dtype=bool,
        )[self.place]

    def cells(self) -> dict[str, Objects]:
        """By column, as they read back."""
        cells = {
            "index": self.index,
            "side": trade_cells.side_cells(~self.pays),
            "notional": self.notional,
            "start": trade_cells.when_cells(self.start),
            "end": trade_cells.when_cells(self.end),
            "fixed_rate": trade_cells.rate_cells(self.fixed_rate, RATE_LIMIT),
            "spread": trade_cells.rate_cells(self.spread, LEG_SPREAD_LIMIT),
        }
        cells["side"][self.is_straddle] = "straddle"
        for name in cells:
            is_unused = np.isin(self.kind, [kind for kind, unused in UNUSED.items() if name in unused])
            cells[name] = unless(is_unused | (~self.has_start & (name == "start")), cells[name])
        optional = {
            "other_index": unless(self.other_index == "", self.other_index),
            "cap": trade_cells.bound_cells(self.cap),
            "floor": trade_cells.bound_cells(self.floor),
            "roll": trade_cells.roll_cells(self.roll),
        }
        given = [
            {name: value for name, value in terms.items() if value or name not in _OVERNIGHT_TERMS}
            for terms in self.given
        ]
        return cells | trade_cells.term_cells(given, self.place) | optional


_ONE_PERIOD = "an fra settles once, at its start, in its index's day count. Leave it empty"


def needed_columns(kind: str) -> list[str]:
    further = {"basis": ["other_index"], "collar": ["cap", "floor"]}.get(kind, [])
    return [
        name for name in NEEDED if name not in UNUSED.get(kind, ()) and (kind, name) != ("swaption", "start")
    ] + further


def _check_blanks(table: Table, kind: Objects) -> None:
    for own, rows in groups(kind).items():
        for name in needed_columns(own):
            table.fault(rows[table.is_blank(name)[rows]], name, "is empty")
        advice = "has its terms in legs.csv" if own == "legs" else "has none"
        for name in (name for name in UNUSED.get(own, ()) if name in table.places):
            table.fault(rows[~table.is_blank(name)[rows]], name, f"a trade of type {own} {advice}. Leave it empty")


def _is_straddle(text: str) -> bool:
    return text.lower() == "straddle"


def _two_legs(
    kind: str, given: Given, index: Index, other: Index | None, indices: Mapping[str, Index]
) -> list[LegTerms]:
    if kind == "ois" and not index.is_overnight:
        raise TermError("type", "an ois needs an overnight index. Use swap")
    if given.get("settlement_currency") == index.currency:  # as a blotter may say on every row
        given = {name: value for name, value in given.items() if name != "settlement_currency"}
    for name in (name for name in SETTLEMENT_TERMS if name in given and kind not in ("swap", "ois")):
        raise TermError(name, f"a trade of type {kind} settles in its own currency. Leave it empty")
    if kind == "fra":
        return _fra_legs(given, index, indices)

    def leg(own: Index | None, prefix: str, *further: str) -> LegTerms:
        terms = {
            name.removeprefix(prefix): value
            for name, value in given.items()
            if name.startswith(prefix) or name in (*_SHARED_TERMS, *further)
        }
        try:
            return leg_terms(terms, own, index, index.currency, indices)
        except TermError as error:
            raise TermError(
                prefix + error.column if prefix + error.column in _PARSERS else error.column, str(error)
            ) from None

    if kind in _OPTIONLETS:
        given = ({"floating_frequency": CAPLET_PERIOD} if index.is_overnight else {}) | given
        return [replace(leg(index, "floating_", "stub_rate", *_OVERNIGHT_TERMS), is_options_only=True)] * 2
    if kind != "basis" or other is None:
        return [leg(None, "fixed_"), leg(index, "floating_", "stub_rate", *_OVERNIGHT_TERMS)]
    if other.currency != index.currency or other == index:
        raise TermError("other_index", f"must be another index in {index.currency}")

    def suited(own: Index, beside: Index) -> tuple[str, ...]:
        """A term goes to each leg that can have it. If neither can, it is refused."""
        if own.is_overnight == beside.is_overnight:
            return ("stub_rate", *_OVERNIGHT_TERMS)
        return _OVERNIGHT_TERMS if own.is_overnight else ("stub_rate",)

    return [leg(index, "floating_", *suited(index, other)), leg(other, "other_", *suited(other, index))]


def _fra_legs(given: Given, index: Index, indices: Mapping[str, Index]) -> list[LegTerms]:
    if index.is_overnight:
        raise TermError("type", "an fra needs a term index. Use ois")
    # A blotter repeats an FRA's own terms.
    own = {
        "fixed_frequency": ONCE,
        "floating_frequency": index.tenor,
        "fixed_day_count": index.day_count,
        "floating_day_count": index.day_count,
    }
    for name, value in given.items():
        if value and name not in ("end_of_month", *_OVERNIGHT_TERMS) and value != own.get(name):
            raise TermError(name, _ONE_PERIOD)
    terms = {name: given[name] for name in ("end_of_month", *_OVERNIGHT_TERMS) if name in given}
    terms |= {"frequency": ONCE, "day_count": index.day_count, "payment_lag": 0}
    floating = replace(leg_terms(terms, index, index, index.currency, indices), is_paid_in_advance=True)
    return [replace(floating, resets=None), floating]
