"""Parties, trade ids and envelopes of FpML documents."""

from xml.etree.ElementTree import fromstring

import pytest

import ratesxva as rx
from ratesxva.errors import InputError
from ratesxva.io.exchange.fpml import is_fpml
from tests.support.fpml_files import document, fixed, floating, found_in, fra, parties, swap, tag, trade


def test_fpml_is_recognised_inside_any_envelope():
    assert is_fpml(fromstring(document(swap())))
    assert is_fpml(fromstring(tag("batch", tag("item", trade(swap()), parties()))))
    assert not is_fpml(fromstring(tag("Portfolio", tag("Trade", TradeType="Swap"))))


@pytest.mark.parametrize("party", ["bank", "BANK-LEI"])
def test_the_bank_is_named_by_its_id_or_its_party_id(party):
    (found,) = found_in(document(swap()), party)
    assert [leg.side for leg in found.trade.legs] == ["pay", "receive"]
    assert (found.trade_id, found.trade.netting_set) == ("T1", "CLIENT-LEI")


@pytest.mark.parametrize(("party", "fault"), [(None, "which party is the bank"), ("Bank", "no party 'Bank'")])
def test_a_missing_or_wrong_party_lists_those_of_the_file(party, fault):
    with pytest.raises(InputError, match=rf"{fault}.*bank \(BANK-LEI\) or client \(CLIENT-LEI\)"):
        found_in(document(swap()), party)


def test_each_message_of_an_envelope_has_its_own_parties():
    messages = (tag("clearingConfirmed", trade(swap(), name), parties(f"{name}-LEI")) for name in ("A", "B"))
    assert [(one.trade_id, one.trade.netting_set) for one in found_in(tag("FpML", *messages))] == [
        ("A", "A-LEI"),
        ("B", "B-LEI"),
    ]


def test_the_banks_own_trade_id_is_preferred():
    theirs = tag("partyTradeIdentifier", '<partyReference href="client"/>', tradeId="C7")
    text = tag("dataDocument", trade(swap(), header=theirs), parties())
    assert [found_in(text, party)[0].trade_id for party in ("bank", "client")] == ["T1", "C7"]


def test_a_file_becomes_a_case_in_the_short_form_where_that_is_exact(tmp_path):
    averaged = swap(fixed(), floating(reset="1M", reset_centres="GBLO", start="2025-06-12", end="2026-06-12"))
    (file := tmp_path / "confirmations.xml").write_text(document(swap(), fra(), averaged))
    result = rx.import_trades(file, tmp_path / "case", party="bank")
    assert list(result.table.type) == ["swap", "fra", "legs"]
    assert rx.schedule(tmp_path / "case").table.equals(rx.schedule(result.trades).table)


def test_a_refused_trade_leaves_the_others():
    found = found_in(document(swap(), tag("bondOption", strike=1), fra()))
    assert [one.trade is None for one in found] == [False, True, False]
    assert "bondOption is not supported" in found[1].reason


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (tag("FpML", trade(swap(), header=tag("status", "TERMINATED")), parties()), "status is TERMINATED"),
        (tag("executionRetracted", trade(swap()), parties()), "under executionRetracted"),
        (tag("requestConfirmation", tag("termination", trade(swap())), parties()), "under termination"),
        (document(swap(fixed(), floating().replace('"client"', '"other"'))), "two counterparties"),
        (document(swap().replace('"bank"', '"other"')), "neither side"),
        (document(swap() + tag("otherPartyPayment", amount=5)), "trade/otherPartyPayment"),
    ],
    ids=lambda value: value[:30],
)
def test_a_trade_that_is_not_the_banks_as_it_stands_is_refused(text, reason):
    (found,) = found_in(text)
    assert found.trade is None
    assert reason in found.reason
