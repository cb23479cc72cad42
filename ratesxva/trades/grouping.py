"""Sorts a book into blocks of like trades."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from ratesxva.arrays import UNSET, Bools, Ints, runs
from ratesxva.trades.book import Book, RightKind, groups

_BLOCK_TRADES = 4000
_DAILY_BLOCK_TRADES = 100  # a lookback, lockout or average costs a row for every day
_UNEVEN_BLOCK_TRADES = 250  # their strips cost more rows than a plain swap's


class Shape(IntEnum):
    """What all the trades of a block have in common."""

    PLAIN = 0  # one fixed leg against one floating, as under a quoted option
    UNEVEN = 1
    WITH_CAPLETS = 2
    RIGHT_TO_ENTER = 3
    RIGHT_TO_CANCEL = 4


def like_trades(book: Book, numeraire: Ints) -> Iterator[tuple[Ints, Shape]]:
    """Each block's positions and shape. Its trades also share their `numeraire`, and their first index or currency."""
    right = np.append(book.rights.kind, UNSET)[book.terms.right]
    shapes = np.select(
        [right == RightKind.CANCELLABLE, right != UNSET, book.has_options(), _is_plain(book)],
        [Shape.RIGHT_TO_CANCEL, Shape.RIGHT_TO_ENTER, Shape.WITH_CAPLETS, Shape.PLAIN],
        Shape.UNEVEN,
    )
    is_daily = book.count_legs(lambda terms: terms.resets and terms.resets.is_day_by_day) > 0
    is_in_arrears = book.count_legs(lambda terms: terms.is_paid_in_advance) == 0
    kinds = 4 * (len(Shape) * numeraire + shapes) + 2 * is_in_arrears + is_daily
    for rows in groups(np.where(book.terms.index == "", book.terms.currency, book.terms.index)).values():
        rows = rows[np.argsort(kinds[rows], kind="stable")]
        for _, own in runs(kinds[rows]):
            like, shape = rows[own], Shape(shapes[rows[own.start]])
            size = _UNEVEN_BLOCK_TRADES if shape is Shape.UNEVEN else _BLOCK_TRADES
            size = _DAILY_BLOCK_TRADES if is_daily[like[0]] else size
            yield from ((like[place : place + size], shape) for place in range(0, len(like), size))


def _is_plain(book: Book) -> Bools:
    terms, legs = book.terms, book.legs
    one, other = terms.first_leg, terms.first_leg + terms.leg_count - 1
    is_plain = (terms.leg_count == 2) & (terms.fee_count == 0) & (terms.break_day == UNSET)
    is_plain &= book.count_legs(lambda leg: leg.is_plain and leg.resets) == 1
    is_plain &= book.count_legs(lambda leg: leg.is_plain and not leg.resets) == 1
    for shared in (
        legs.notional,
        *vars(legs.start).values(),
        *vars(legs.end).values(),
        legs.first_step,
        legs.step_count,
    ):
        is_plain &= shared[one] == shared[other]
    for leg in (one, other):
        is_plain &= (legs.gearing[leg] == 1) & (legs.date_count[leg] == 0)
    quotes_spread = np.array([bool(leg.resets) for leg in book.leg_terms], dtype=bool)[legs.terms[terms.quoted_leg]]
    return is_plain & (legs.sign[one] != legs.sign[other]) & ~quotes_spread & ~book.has_several_currencies()
