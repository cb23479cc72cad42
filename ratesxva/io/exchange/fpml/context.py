"""What every part of one trade's reader needs: who the bank is, what references point to, and the notes so far."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar
from xml.etree.ElementTree import Element

from ratesxva.errors import listed
from ratesxva.io.exchange.outside_names import IndexCatalogue
from ratesxva.io.exchange.xml_files import Node, Unsupported
from ratesxva.trades.terms import Side

_Value = TypeVar("_Value")
PRODUCT_LABELS = ("primaryAssetClass", "secondaryAssetClass", "productType", "productId", "assetClass")


def stated(value: _Value | None, term: str) -> _Value:
    if value is None:
        raise Unsupported(f"{term} is missing")
    return value


def chosen(node: Node, path: str, meanings: Mapping[str, _Value], default: str | None = None) -> _Value:
    """What the code at `path` means."""
    code = stated(node.text(path, default), f"{node.tag}/{path}")
    if code not in meanings:
        raise Unsupported(f"{path} {code!r} is not supported, only {listed(meanings, last='or')}")
    return meanings[code]


def currency_at(node: Node, path: str = "currency") -> str:
    return stated(node.text(path), f"{node.tag}/{path}").upper()


@dataclass
class Context:
    trade: Element
    bank: frozenset[str]  # the ids of the party elements that stand for the bank
    catalogue: IndexCatalogue
    notes: list[str] = field(default_factory=list)
    counterparty: str | None = None
    currency: str | None = None  # of the stream or FRA that was last read

    def side(self, node: Node, payer: str = "payer", receiver: str = "receiver") -> Side:
        """What the bank does with a payment. Every payment of a trade must be between the same two parties."""
        node.ignore(f"{payer}AccountReference", f"{receiver}AccountReference")
        paying, receiving = (_href(node.required(f"{role}PartyReference")) for role in (payer, receiver))
        bank_pays = paying in self.bank
        if bank_pays == (receiving in self.bank):
            role = "both sides" if bank_pays else "neither side"
            raise Unsupported(f"the bank is on {role} of the {node.tag} between {paying} and {receiving}")
        other = receiving if bank_pays else paying
        if self.counterparty not in (None, other):
            raise Unsupported(f"it has two counterparties, {self.counterparty} and {other}")
        self.counterparty = other
        return "pay" if bank_pays else "receive"

    def check_currency(self, node: Node, path: str = "currency") -> None:
        """For an amount that the tables hold only in the trade's own currency."""
        if (currency := currency_at(node, path)) != self.currency:
            raise Unsupported(f"{node.tag} in {currency} on a {self.currency} trade is not supported")

    def parent_of(self, node: Node) -> Node:
        return Node(next(element for element in self.trade.iter() if node.element in element))

    def target(self, reference: Node) -> Node:
        """The element of this trade that a reference points to."""
        href = _href(reference)
        elements = self._elements_by_id.get(href, [])
        if len(elements) != 1:
            raise Unsupported(f"{reference.tag} points to {href!r}, and {len(elements) or 'no'} elements have that id")
        return Node(elements[0])

    @cached_property
    def _elements_by_id(self) -> dict[str, list[Element]]:
        elements: dict[str, list[Element]] = {}
        for element in self.trade.iter():
            if name := element.get("id"):
                elements.setdefault(name, []).append(element)
        return elements


def _href(reference: Node) -> str:
    return stated(reference.attribute("href"), f"the href of {reference.tag}")
