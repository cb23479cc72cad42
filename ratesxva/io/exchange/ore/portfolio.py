"""The trades of an ORE portfolio. To read another type of trade, add its reader to `_READERS`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from ratesxva.conventions.dates import to_date
from ratesxva.io.exchange.option_terms import turned
from ratesxva.io.exchange.ore import fx, vocabulary
from ratesxva.io.exchange.ore.legs import read_leg
from ratesxva.io.exchange.ore.options import position_of, premiums, with_option
from ratesxva.io.exchange.ore.periods import Draft, Periods, with_stated_periods
from ratesxva.io.exchange.ore.schedules import required_day
from ratesxva.io.exchange.outside_names import IndexCatalogue
from ratesxva.io.exchange.xml_files import Found, Node, Unsupported
from ratesxva.trades.terms import AnyTrade, Fra, Trade

_Read = tuple[AnyTrade, list[Draft]]  # a trade, and the periods of each of its legs
_MOST_FRA_GAP = 5  # days between an FRA's end and its index's


def is_ore(root: Element) -> bool:
    return root.tag in ("Portfolio", "Trade")


def ore_trades(root: Element, catalogue: IndexCatalogue) -> list[Found]:
    elements = [root] if root.tag == "Trade" else list(root)
    read = [_found(Node(element), catalogue) for element in elements]
    return with_stated_periods(read, catalogue.indices)


def _found(node: Node, catalogue: IndexCatalogue) -> tuple[Found, list[Periods]]:
    trade_id = (node.attribute("id") or "").strip()
    notes: list[str] = []
    try:
        if node.tag != "Trade" or not trade_id:
            raise Unsupported("a Trade has no id" if node.tag == "Trade" else f"{node.tag} is not a Trade")
        kind = vocabulary.required_text(node, "TradeType")
        if kind not in _READERS:
            raise Unsupported(f"the trade type {kind} is not supported")
        netting_set = node.text("Envelope/NettingSetId") or node.text("Envelope/NettingSetDetails/NettingSetId")
        trade, drafts = _READERS[kind](node, catalogue, notes)
        counterparty, has_actions = node.text("Envelope/CounterParty", ""), node.children("TradeActions/TradeAction")
        node.ignore("Envelope", "TradeActions")
        node.refuse_unread()
    except Unsupported as error:
        return Found(trade_id, None, str(error)), []
    if has_actions:
        notes.append("TradeActions are not read. If a break is mandatory, give it as break_date.")
    trade = replace(trade, trade_id=trade_id, netting_set=netting_set)
    return Found(trade_id, trade, notes=tuple(notes), counterparty=counterparty), [draft.periods for draft in drafts]


def _legs(data: Node, catalogue: IndexCatalogue) -> tuple[Trade, list[Draft]]:
    read = [read_leg(leg, catalogue) for leg in data.children("LegData")]
    drafts, fees = [draft for own, _ in read for draft in own], [fee for _, own in read for fee in own]
    if not drafts:
        raise Unsupported("a swap with no fixed or floating leg is not supported")
    return Trade([draft.leg for draft in drafts], fees=fees or None), drafts


def _swap(node: Node, catalogue: IndexCatalogue, _: list[str], *, tag: str = "SwapData") -> _Read:
    data = node.child(tag) or node.required("SwapData")
    swap, drafts = _legs(data, catalogue)
    paid_in = {leg.settlement_currency or leg.currency for leg in swap.legs} | {fee.currency for fee in swap.fees or ()}
    if len(paid_in) > 1 and fx.is_cash_settled(data):
        raise Unsupported("a swap in two currencies whose Settlement is Cash does not say which one is paid")
    data.ignore("Settlement")  # it matters only between two currencies
    return swap, drafts


def _fx_forward(node: Node, catalogue: IndexCatalogue, notes: list[str]) -> _Read:
    return fx.read_forward(node.required("FxForwardData"), catalogue.indices, notes), []


def _fx_swap(node: Node, catalogue: IndexCatalogue, _: list[str]) -> _Read:
    return fx.read_fx_swap(node.required("FxSwapData"), catalogue.indices), []


def _cap_floor(node: Node, catalogue: IndexCatalogue, _: list[str]) -> _Read:
    data = node.required("CapFloorData")
    position, drafts = position_of(data), read_leg(data.required("LegData"), catalogue, data)[0]
    legs = [draft.leg if position == "buy" else turned(draft.leg) for draft in drafts]
    return Trade(legs, fees=premiums(data, position) or None), drafts


def _option(node: Node, catalogue: IndexCatalogue, notes: list[str], *, is_cancellable: bool) -> _Read:
    data = node.required("CallableSwapData" if is_cancellable else "SwaptionData")
    swap, drafts = _legs(data, catalogue)
    return with_option(swap, drafts, data.required("OptionData"), notes, is_cancellable=is_cancellable), drafts


def _fra(node: Node, catalogue: IndexCatalogue, _: list[str]) -> _Read:
    data = node.required("ForwardRateAgreementData")
    currency, position = vocabulary.required_text(data, "Currency"), position_of(data)
    index = catalogue.resolve(vocabulary.required_text(data, "Index"), currency=currency)
    start, end = required_day(data, "StartDate"), required_day(data, "EndDate")
    strike, notional = data.number("Strike"), data.number("Notional")
    if strike is None or notional is None:
        raise Unsupported("an FRA needs a Strike and a Notional")
    if index.is_overnight:
        raise Unsupported("an FRA on an overnight rate is not supported")
    if not index.calendar.is_open[start]:
        raise Unsupported(f"StartDate {to_date(start)} is a holiday, on which ORE would settle the FRA")
    if abs(end - index.period_end(np.array(start))) > _MOST_FRA_GAP:
        raise Unsupported(f"the FRA's period is not that of {index.name}")
    if index.calendar.adjust(np.array(end)) != index.fixing_calendar.adjust(np.array(end)):
        raise Unsupported(f"EndDate {to_date(end)} is a holiday only for payments, so ORE would not move it")
    fra = Fra(
        index.name,
        side="pay" if position == "buy" else "receive",
        notional=notional,
        start=to_date(start),
        end=to_date(end),
        fixed_rate=strike,
    )
    return fra, []


# Each takes the Trade, the indices, and a list to add its notes to.
_READERS: dict[str, Callable[[Node, IndexCatalogue, list[str]], _Read]] = {
    "Swap": _swap,
    "CrossCurrencySwap": partial(_swap, tag="CrossCurrencySwapData"),
    "FxForward": _fx_forward,
    "FxSwap": _fx_swap,
    "ForwardRateAgreement": _fra,
    "CapFloor": _cap_floor,
    "Swaption": partial(_option, is_cancellable=False),
    "CallableSwap": partial(_option, is_cancellable=True),
}
