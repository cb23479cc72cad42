"""Finds the trades and parties of a document, whatever envelope they come in."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

from ratesxva.errors import InputError, listed
from ratesxva.io.exchange.fpml.context import PRODUCT_LABELS, Context
from ratesxva.io.exchange.fpml.fras import read_fra
from ratesxva.io.exchange.fpml.fx_trades import read_fx_single_leg, read_fx_swap
from ratesxva.io.exchange.fpml.options import after_exercise, holdable_parts, read_cap_floor, read_swaption
from ratesxva.io.exchange.fpml.swaps import read_swap
from ratesxva.io.exchange.outside_names import IndexCatalogue
from ratesxva.io.exchange.xml_files import Found, Node, Unsupported
from ratesxva.trades.terms import AnyTrade

_PRODUCTS: Mapping[str, Callable[[Node, Context], AnyTrade]] = {
    "swap": read_swap,
    "fra": read_fra,
    "capFloor": read_cap_floor,
    "swaption": read_swaption,
    "fxSingleLeg": read_fx_single_leg,
    "fxSwap": read_fx_swap,
}
_PAPERWORK = (
    *("tradeHeader", "documentation", "governingLaw", "calculationAgent", "calculationAgentBusinessCenter"),
    *("brokerPartyReference", "determiningParty", "hedgingParty", "approvals"),
)
_TRADE_TAGS = ("trade", "originalTrade", "oldTrade", "newTrade", "feeTrade")
# Messages and events whose trade is not, or no longer, what the parties owe each other.
_NOT_LIVE = re.compile(
    r"Retracted$|Refused$|Cancelled$|^(termination|novation|increase|withdrawal|deClear|tradeMaturity)$"
)
_DEAD_STATUSES = ("TERMINATED", "CANCELLED", "CANCELED", "REJECTED", "VOID", "VOIDED")


@dataclass(frozen=True)
class _Parties:
    """Those of one message."""

    names: Mapping[str, tuple[str, ...]]  # each party's id, and the texts of its partyId
    bank: frozenset[str]


@dataclass(frozen=True)
class _Entry:
    trade: Element
    parties: _Parties
    event: str  # the enclosing element that shows the trade is not live, if any


def is_fpml(root: Element) -> bool:
    return root.tag == "FpML" or any("fpmlVersion" in part.attrib or part.tag == "tradeHeader" for part in root.iter())


def fpml_trades(root: Element, party: str | None, catalogue: IndexCatalogue) -> list[Found]:
    """Each trade from the side of `party`, which is the id of a party element or the text of its partyId."""
    entries = list(_entries(root, party, _Parties({}, frozenset()), event=""))
    if not entries:
        raise InputError("the document has no trade.")
    if not any(entry.parties.bank for entry in entries):
        raise InputError(_unknown_party(party, entries))
    return [one for number, entry in enumerate(entries, 1) for one in _found(entry, number, catalogue)]


def _entries(element: Element, party: str | None, parties: _Parties, event: str) -> Iterator[_Entry]:
    if element.tag in _TRADE_TAGS:
        if not parties.names:  # a trade on its own, cut from its message
            hrefs = (part.get("href") for part in element.iter() if part.tag.endswith("PartyReference"))
            parties = _parties({href: () for href in hrefs if href}, party)
        yield _Entry(element, parties, event or (element.tag if element.tag != "trade" else ""))
        return
    if names := {member.get("id", ""): _party_ids(member) for member in element.findall("party")}:
        parties = _parties(names, party)
    for child in element:
        yield from _entries(child, party, parties, event or (element.tag if _NOT_LIVE.search(element.tag) else ""))


def _party_ids(party: Element) -> tuple[str, ...]:
    return tuple(text for name in party.findall("partyId") if (text := (name.text or "").strip()))


def _parties(names: Mapping[str, tuple[str, ...]], bank: str | None) -> _Parties:
    matches = [bank] if bank in names else [href for href, texts in names.items() if bank in texts]
    return _Parties(names, frozenset(filter(None, matches)))


def _unknown_party(party: str | None, entries: list[_Entry]) -> str:
    messages = {id(entry.parties): entry.parties for entry in entries}.values()
    choices = dict.fromkeys(
        f"{href} ({texts[0]})" if texts else href for parties in messages for href, texts in parties.names.items()
    )
    fault = "FpML does not say which party is the bank" if party is None else f"there is no party {party!r}"
    return f"{fault}. Give --party as one of {listed(choices, most=12, last='or') or 'its parties, but it has none'}."


def _found(entry: _Entry, number: int, catalogue: IndexCatalogue) -> list[Found]:
    trade_id = _trade_id(entry.trade, entry.parties.bank) or f"trade{number}"
    context = Context(entry.trade, entry.parties.bank, catalogue)
    try:
        _check_live(entry)
        trade = _read_product(Node(entry.trade), context)
        if _is_exercised_swaption(entry.trade):
            trade = after_exercise(trade, context)
    except Unsupported as error:
        return [Found(trade_id, None, str(error))]
    # An id such as `party2` means another firm in each file, so netting goes by the partyId where there is one.
    other = context.counterparty or ""
    counterparty = (entry.parties.names.get(other) or (other,))[0]
    parts = {trade_id + ending: part for ending, part in holdable_parts(trade, context).items()}
    notes = tuple(dict.fromkeys(context.notes))
    return [
        Found(name, replace(part, trade_id=name, netting_set=counterparty), notes=notes, counterparty=counterparty)
        for name, part in parts.items()
    ]


def _trade_id(trade: Element, bank: frozenset[str]) -> str | None:
    """The bank's own if it has one, or else the first."""
    identifiers = [part for header in trade.findall("tradeHeader") for part in header.findall("partyTradeIdentifier")]
    identifiers.sort(key=lambda part: not any(owner.get("href") in bank for owner in part.findall("partyReference")))
    texts = ((name.text or "").strip() for identifier in identifiers for name in identifier.iter("tradeId"))
    return next(filter(None, texts), trade.get("id"))


def _is_exercised_swaption(trade: Element) -> bool:
    words = [trade.findtext(f"tradeHeader/{tag}", "").strip().upper() for tag in ("status", "terminatingEvent")]
    return words == ["TERMINATED", "EXERCISE"] and trade.find("swaption") is not None


def _check_live(entry: _Entry) -> None:
    if entry.event:
        raise Unsupported(f"it is given under {entry.event}, not as a live trade. Import its current confirmation")
    for header in () if _is_exercised_swaption(entry.trade) else entry.trade.findall("tradeHeader"):
        if (status := header.findtext("status", "").strip().upper()) in _DEAD_STATUSES:
            raise Unsupported(f"its status is {status}")


def _read_product(trade: Node, context: Context) -> AnyTrade:
    tag = next((part.tag for part in trade.element if part.tag not in _PAPERWORK), None)
    product_tag = next((part.tag for part in trade.element if part.tag in _PRODUCTS), None)
    if product_tag is None:
        raise Unsupported(
            f"{tag} is not supported, only {listed(_PRODUCTS, most=len(_PRODUCTS))}" if tag else "it has no product"
        )
    product = trade.required(product_tag)
    trade.ignore(*_PAPERWORK)
    product.ignore(*PRODUCT_LABELS)
    terms = _PRODUCTS[product_tag](product, context)
    trade.refuse_unread()
    return terms
