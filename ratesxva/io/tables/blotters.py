"""What a trading system's export adds to `trades.csv`: other titles, total rows, and columns that repeat the index."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from ratesxva.arrays import Objects
from ratesxva.conventions.index_names import known_name
from ratesxva.conventions.indices import Index
from ratesxva.errors import listed, row_list
from ratesxva.io.forms import names
from ratesxva.io.forms.number_cells import without_currency
from ratesxva.io.forms.sheet import Sheet, title_key
from ratesxva.io.tables.table import Table
from ratesxva.trades.book import groups

COLUMNS = ("currency", "counterparty", "index_tenor")
TITLES = {
    "trade_id": "Deal ID|Deal|Trade|ID|Ref|Reference|Trade Ref|Trade Reference|Deal Ref|Trade No|Trade Number|Deal No|"
    "Deal Number|Ticket",
    "type": "Product|Product Type|Trade Type|Deal Type|Instrument|Instrument Type",
    "index": "Float Index|Floating Index|Flt Index|Floating Rate Index|Float Rate Index|Floating Rate Option|"
    "Rate Index|Reference Rate|Benchmark",
    "side": "Pay/Rec|Pay/Rcv|Pay/Receive|Rec/Pay|P/R|Direction|Pay/Rec Fixed|Pay/Receive Fixed|Payer/Receiver",
    "notional": "Nominal|Notional Amount|Nominal Amount|Principal|Face Amount",
    "start": "Effective Date|Effective|Eff Date|Start Date|Value Date",
    "end": "Maturity Date|Maturity|Mat Date|End Date|Termination Date|Termination",
    "fixed_rate": "Rate|Coupon|Fixed|Fixed Coupon|Coupon Rate|Swap Rate|Fix Rate|Fixed Leg Rate",
    "spread": "Float Spread|Floating Spread|Flt Spread|Floating Rate Spread|Float Rate Spread|Float Margin|"
    "Floating Margin|Index Spread|Float Leg Spread|Floating Leg Spread",
    "netting_set": "Netting Set ID|Netting Set Name|Netting Agreement",
    "counterparty": "Cpty|Cpty Name|Counterparty Name|Counterparty ID|Client",
    "currency": "Ccy|Cur|Curr|Notional Ccy|Notional Currency|Trade Currency",
    "index_tenor": "Designated Maturity|Float Tenor|Floating Tenor|Float Index Tenor",
    "fixed_frequency": "Fixed Freq|Fixed Pay Freq|Fixed Pay Frequency|Fixed Payment Frequency|Fixed Leg Frequency",
    "fixed_day_count": "Fixed DCC|Fixed DCF|Fixed Basis|Fixed Day Count Fraction|Fixed Leg Day Count",
    "floating_frequency": "Float Freq|Float Frequency|Floating Freq|Float Pay Freq|Float Pay Frequency|"
    "Float Payment Frequency|Floating Payment Frequency",
    "floating_day_count": "Float Day Count|Float DCC|Float DCF|Float Basis|Floating Basis",
    "payment_lag": "Pay Lag|Payment Delay|Pay Delay",
}
_TOTAL = re.compile(r"(?:grand |sub[- ]?)?totals?\b.*|sum:?|.* total:?", re.IGNORECASE)
_TERM_WORDS = re.compile(
    r"\b(?:caps?|floors?|gearing|multiplier|leverage|upfront|fees?|premium|stub|amorti\w*|spread|margin|freq\w*|"
    r"day ?count|compounding|averaging|arrears|roll|break|callable)\b"
)
_NOTHING = re.compile(r"[0.,%\s-]*|n|no|none|false|n/?a", re.IGNORECASE)


def without_totals(sheet: Sheet) -> Sheet:
    """A total has that word in a cell, and too few others to be a trade."""
    is_total = np.zeros(len(sheet.rows), dtype=bool)
    for column in sheet.columns[:3]:
        is_total |= column.where(lambda text: ("otal" in text.lower() or len(text) < 5) and _TOTAL.fullmatch(text))
    if is_total.any():
        is_total &= (
            sum(
                column.where(lambda text: re.search(r"[^\W\d]{2}|\d[-/]\d", without_currency(text)[0])) * 1
                for column in sheet.columns
            )
            < 4
        )
    if not is_total.any():
        return sheet
    return sheet.take(~is_total).noting(f"{row_list(sheet.rows[is_total], most=6)}: a total, so not a trade.")


def names_sets_by_counterparty(table: Table) -> bool:
    return "netting_set" not in table.places and "counterparty" in table.places


def index_names(table: Table, indices: Mapping[str, Index]) -> Objects:
    """ISDA's names leave the tenor to a column of its own."""
    parse = names.index_name(indices)
    source = next((name for name in ("index_tenor", "floating_frequency") if name in table.places), None)
    if source is None:
        return table.values("index", parse)
    found, pairs = (
        np.full(len(table), "", dtype=object),
        zip(table.column("index").cells(), table.column(source).cells(), strict=True),
    )
    for pair, rows in groups(np.array(["\0".join(each) for each in pairs], dtype=object)).items():
        text, tenor = pair.split("\0", 1)
        if not text:
            continue
        try:
            is_whole = known_name(text, indices.values()) in indices
            found[rows] = name = parse(text if is_whole or not tenor else f"{text} {names.frequency(tenor)}")
            if (
                source == "index_tenor"
                and tenor
                and not indices[name].is_overnight
                and names.frequency(tenor) != indices[name].tenor
            ):
                raise ValueError(f"{name} contradicts the index_tenor {tenor!r}")
        except ValueError as error:
            table.fault(rows, "index", str(error))
    return found


def check_currencies(table: Table, index: Objects, currency_of: Callable[[str], str]) -> None:
    currency, notionals = table.values("currency", str.upper), table.column("notional")
    signs = [without_currency(text)[1] for text in notionals.texts]
    for name, rows in groups(index).items():
        if name:
            own = currency_of(name)
            is_foreign = np.array([bool(sign) and own not in sign for sign in signs])[notionals.codes[rows]]
            table.fault(rows[~np.isin(currency[rows], ["", own])], "currency", f"contradicts {name}, which is in {own}")
            table.fault(rows[is_foreign], "notional", f"its currency contradicts {name}, which is in {own}")


def unread_terms(sheet: Sheet, table: Table) -> list[str]:
    """A warning for the columns that are not read, hold something, and sound as if they change the flows."""
    titles = [
        repr(title.strip())
        for place, (title, column) in enumerate(zip(sheet.header, sheet.columns, strict=True))
        if place not in table.places.values()
        and title_key(title)[0]
        and _TERM_WORDS.search(re.sub(r"[\W_]+", " ", title.lower()))
        and not all(map(_NOTHING.fullmatch, column.texts))
    ]
    warning = f"{sheet.name}: {listed(titles, most=8)} may change the cash flows, and the values leave that out."
    return [f"{warning} If one is a known term, name it under [columns.trades] in conventions.toml."] * bool(titles)
