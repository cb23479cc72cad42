"""The currency that each trade is valued in, and the collateral that it is discounted under."""

import numpy as np

from ratesxva.arrays import Ints
from ratesxva.errors import listed
from ratesxva.market.market import Market
from ratesxva.trades.book import Book, groups
from ratesxva.trades.discounting import Numeraire

_QUOTED_COLLATERAL = ("USD",)  # of the quotes that build the pairs' curves


def numeraires(book: Book, market: Market, notes: list[str]) -> tuple[list[Numeraire | None], Ints]:
    """The distinct ones, and each trade's place among them. None is a trade's own currency for both."""
    known, is_mixed = market.netting_sets or {}, book.has_several_currencies()
    found: dict[Numeraire | None, int] = {None: 0}
    place = np.zeros(len(book), dtype=np.int64)
    any_says = any(terms.currency or terms.collateral_currency for terms in known.values())
    if not (any_says or is_mixed.any()):
        return list(found), place
    is_unstated, is_unknown = np.zeros((2, len(book)), dtype=bool)
    for name, in_set in groups(book.terms.netting_set).items():
        terms = known.get(name)
        is_unknown[in_set] = bool(name and any_says and not terms)
        for own, rows in groups(book.terms.currency[in_set]).items():
            trades = in_set[rows]
            if terms and (terms.currency or terms.collateral_currency):
                currency = terms.currency or own
                numeraire = Numeraire(currency, terms.collateral_currency or (currency,))
            else:
                trades, numeraire = trades[is_mixed[trades]], Numeraire(own, _QUOTED_COLLATERAL)
                is_unstated[trades] = True
            place[trades] = found.setdefault(numeraire, len(found))
        if terms and len(terms.collateral_currency) > 1:
            notes.append(
                f"{name} is discounted on the cheapest of {listed(terms.collateral_currency)} to deliver at each "
                "forward date. The time value of the option to switch is left out."
            )
    if is_unknown.any():
        notes.append(f"{book.named(is_unknown)}: netting_sets.csv has no such set to give a currency or collateral.")
    if is_unstated.any():
        notes.append(
            f"{book.named(is_unstated)}: in several currencies, and discounted under USD collateral as the FX quotes "
            "are. A netting set's currency and collateral_currency settle that."
        )
    return list(found), place
