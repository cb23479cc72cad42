"""Builds small FpML documents. `bank` and `client` are the parties."""

import datetime as dt
from xml.etree.ElementTree import fromstring

from ratesxva.conventions.standard_indices import STANDARD_INDICES
from ratesxva.io.exchange.fpml import fpml_trades
from ratesxva.io.exchange.outside_names import IndexCatalogue

day = dt.date.fromisoformat


def tag(name, *parts, **children):
    """Keywords are children too, and are left out where they are None."""
    within = [*map(str, parts), *(tag(key, value) for key, value in children.items() if value is not None)]
    return f"<{name}>{''.join(within)}</{name}>"


def length(text, day_type=None):
    return tag("periodMultiplier", text[:-1]) + tag("period", text[-1]) + (tag("dayType", day_type) if day_type else "")


def adjustment(rule="MODFOLLOWING", centres="EUTA"):
    listed = tag("businessCenters", *(tag("businessCenter", centre) for centre in centres.split())) if centres else ""
    return tag("businessDayConvention", rule) + listed


def adjustable(date, rule="MODFOLLOWING", centres="EUTA"):
    return tag("unadjustedDate", date) + tag("dateAdjustments", adjustment(rule, centres))


def between(payer, roles=("payer", "receiver")):
    receiver = "client" if payer == "bank" else "bank"
    return f'<{roles[0]}PartyReference href="{payer}"/><{roles[1]}PartyReference href="{receiver}"/>'


def stepped(initial, steps=None):
    return tag("initialValue", initial) + "".join(
        tag("step", stepDate=date, stepValue=value) for date, value in (steps or {}).items()
    )


def stream(
    payer, rate, *, start="2025-03-12", end="2028-03-12", frequency="1Y", roll="12", paid=None, rule="MODFOLLOWING",
    centres="EUTA", currency="EUR", day_count="30E/360", notional_steps=None, notional="", ends=None, periods="",
    payments="", paid_at="End", calculation="", amount=None, more="",
):  # fmt: skip
    """`notional`, `periods`, `payments`, `calculation` and `more` add XML to those parts. `ends` replaces the dates."""
    ends = ends or tag("effectiveDate", adjustable(start, rule, centres)) + tag(
        "terminationDate", adjustable(end, rule, centres)
    )
    notionals = tag("notionalStepSchedule", stepped(10_000_000, notional_steps), currency=currency)
    return tag(
        "swapStream",
        between(payer),
        tag(
            "calculationPeriodDates",
            ends,
            periods,
            calculationPeriodDatesAdjustments=adjustment(rule, centres),
            calculationPeriodFrequency=length(frequency) + tag("rollConvention", roll),
        ),
        tag(
            "paymentDates",
            payments,
            paymentFrequency=length(paid or frequency),
            payRelativeTo=f"CalculationPeriod{paid_at}Date",
            paymentDatesAdjustments=adjustment("FOLLOWING" if rule == "NONE" else rule, centres),
        ),
        more,
        calculationPeriodAmount=amount
        or tag(
            "calculation", tag("notionalSchedule", notionals, notional), rate, calculation, dayCountFraction=day_count
        ),
    )


def fixed(payer="bank", rate_steps=None, **terms):
    return stream(payer, tag("fixedRateSchedule", stepped(0.025, rate_steps)), **terms)


def index(name="EUR-EURIBOR", tenor="6M"):
    return tag("floatingRateIndex", name) + (tag("indexTenor", length(tenor)) if tenor else "")


def offset(days, centres="EUTA"):
    return length(f"{days}D", "Business") + adjustment("NONE", centres)


def floating(
    payer="client", *, option=None, rate="", frequency="6M", reset=None, reset_at="Start", lag=2, resets="",
    reset_centres=None, more="", **terms,
):  # fmt: skip
    centres, rule = terms.get("centres", "EUTA"), terms.get("rule", "MODFOLLOWING")
    reset_dates = tag(
        "resetDates",
        resets,
        resetRelativeTo=f"CalculationPeriod{reset_at}Date",
        fixingDates=offset(-lag, centres),
        resetFrequency=length(reset or frequency),
        resetDatesAdjustments=adjustment(rule, reset_centres or centres),
    )
    calculation = tag("floatingRateCalculation", option or index(), rate)
    return stream(payer, calculation, frequency=frequency, more=reset_dates + more, **{"day_count": "ACT/360"} | terms)


def overnight(name="EUR-EuroSTR-OIS Compound", **terms):
    return floating(option=index(name, None), **{"frequency": "1Y", "reset_at": "End", "lag": 0} | terms)


def stubs(**rates):
    return tag("stubCalculationPeriodAmount", **rates)


def payment(payer, amount, date, currency="EUR"):
    return tag(
        "additionalPayment",
        between(payer),
        tag("paymentAmount", currency=currency, amount=amount),
        paymentDate=adjustable(date),
    )


def swap(*parts):
    return tag("swap", *(parts or (fixed(), floating())))


def fra(buyer="bank", **changes):
    terms = {
        "adjustedEffectiveDate": "2025-09-12",
        "adjustedTerminationDate": "2026-03-12",
        "paymentDate": adjustable("2025-09-12"),
        "fixingDateOffset": offset(-2),
        "dayCountFraction": "ACT/360",
        "calculationPeriodNumberOfDays": 181,
        "notional": tag("currency", "EUR") + tag("amount", 5_000_000),
        "fixedRate": 0.02,
        "fraDiscounting": "ISDA",
    }
    return tag("fra", between(buyer, ("buyer", "seller")), index(), **terms | changes)


def trade(product, trade_id="T1", header=""):
    identifier = tag("partyTradeIdentifier", '<partyReference href="bank"/>', tradeId=trade_id)
    return tag(
        "trade", tag("tradeHeader", identifier, '<tradeDate id="traded">2025-03-10</tradeDate>', header), product
    )


def parties(client="CLIENT-LEI"):
    return f'<party id="bank">{tag("partyId", "BANK-LEI")}</party><party id="client">{tag("partyId", client)}</party>'


def document(*products):
    trades = "".join(trade(product, f"T{number}") for number, product in enumerate(products, 1))
    return f'<dataDocument fpmlVersion="5-12">{trades}{parties()}</dataDocument>'


def found_in(text, party="bank"):
    return fpml_trades(fromstring(text) if isinstance(text, str) else text, party, IndexCatalogue(STANDARD_INDICES))


def imported(product):
    (found,) = found_in(document(product))
    assert found.trade is not None, found.reason
    return found.trade


def strikes(kind, initial, steps=None, buyer=None):
    return tag(f"{kind}RateSchedule", stepped(initial, steps), buyer=buyer)


def premium(payer="bank", amount=40_000, date="2024-03-12", currency="EUR", name="premium"):
    return payment(payer, amount, date, currency).replace("additionalPayment", name)


def cap_floor(*schedules, fees="", stream=floating, **terms):
    return tag("capFloor", stream(rate="".join(schedules), **terms).replace("swapStream", "capFloorStream"), fees)


def after(href, days, *terms):
    """The terms of a date that many business days after another."""
    return f'{offset(days)}<dateRelativeTo href="{href}"/>{"".join(terms)}'


def adjustable_dates(*dates, rule="MODFOLLOWING"):
    return tag("adjustableDates", *(tag("unadjustedDate", date) for date in dates), dateAdjustments=adjustment(rule))


def european(*terms, expiry="2025-03-10"):
    date = tag("expirationDate", adjustableDate=adjustable(expiry))
    return f'<europeanExercise id="exercise">{date}{"".join(terms)}</europeanExercise>'


def bermuda(*terms, dates=None):
    dates = tag("bermudaExerciseDates", dates or adjustable_dates("2025-03-10", "2026-03-10", "2027-03-10"))
    return f'<bermudaExercise id="exercise">{dates}{"".join(terms)}</bermudaExercise>'


def takes_effect(days=2):
    return tag("relevantUnderlyingDate", relativeDates=after("exercise", days))


def exercise_fee(name="exerciseFee", *terms, payer="bank", **amounts):
    return tag(name, between(payer), *terms, **amounts, feePaymentDate=after("exercise", 2))


def cash_settlement(method="collateralizedCashPriceMethod", paid_after=2, **terms):
    return tag(
        "cashSettlement",
        tag(method, **{"quotationRateType": "Mid"} | terms),
        cashSettlementValuationDate=after("exercise", 0),
        cashSettlementPaymentDate=tag("relativeDate", after("exercise", paid_after)),
    )


def swaption(*terms, buyer="bank", exercise=None, underlying=None):
    return tag("swaption", between(buyer, ("buyer", "seller")), exercise or european(), *terms, underlying or swap())


def cancelable(exercise, *terms, buyer="client"):
    return tag("cancelableProvision", between(buyer, ("buyer", "seller")), exercise, *terms)


def exchange(name="fxSingleLeg", *terms, bought=("USD", 11.5e6), sold=("EUR", 10e6), date="2026-06-12"):
    """The bank's purchase of one currency for another."""
    payments = (
        tag(f"exchangedCurrency{number}", between(payer), tag("paymentAmount", currency=currency, amount=amount))
        for number, payer, (currency, amount) in ((1, "client", bought), (2, "bank", sold))
    )
    return tag(name, *payments, *terms, valueDate=date)


def quoted_pair(first="EUR", second="USD", basis="Currency2PerCurrency1"):
    return tag("quotedCurrencyPair", currency1=first, currency2=second, quoteBasis=basis)


def non_deliverable(date="2026-06-10", currency="USD"):
    return tag("nonDeliverableSettlement", tag("fixing", quoted_pair(), fixingDate=date), settlementCurrency=currency)


def settled(days=-2, anchor="PaymentDates", reference="EUR", centres="EUTA"):
    fixing = offset(days, centres) + f'<dateRelativeTo{anchor} href="dates"/>'
    terms = tag("nonDeliverableSettlement", referenceCurrency=reference, fxFixingDate=fixing)
    return tag("settlementProvision", terms, settlementCurrency="USD")


EXCHANGES = tag("principalExchanges", initialExchange="true", finalExchange="true", intermediateExchange="true")


def resetting_swap(first=None, fixed_from="periods", exchanged_after=0, **terms):
    """The bank pays a fixed rate on EUR, and receives one on its worth in USD."""
    link = tag(
        "fxLinkedNotionalSchedule",
        '<constantNotionalScheduleReference href="constant"/>',
        initialValue=first,
        varyingNotionalCurrency="USD",
        varyingNotionalFixingDates=f'{offset(-3, "EUTA USNY")}<dateRelativeTo href="{fixed_from}"/>',
        varyingNotionalInterimExchangePaymentDates=after("paid", exchanged_after),
    )
    amount = tag("calculation", link, fixedRateSchedule=stepped(0.04), dayCountFraction="ACT/360")
    varying = stream("client", "", amount=amount, more=EXCHANGES, **terms)
    for name, own_id in (("calculationPeriodDates", "periods"), ("paymentDates", "paid")):
        varying = varying.replace(f"<{name}>", f'<{name} id="{own_id}">')
    return swap(fixed(more=EXCHANGES).replace("<notionalSchedule>", '<notionalSchedule id="constant">'), varying)
