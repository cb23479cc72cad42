"""Small ORE portfolios, written term by term."""

from pathlib import Path


def element(tag: str, /, *parts: str, **terms: object) -> str:
    inner = (f"<{name}>{value}</{name}>" for name, value in terms.items() if value is not None)
    return f"<{tag}>{''.join(parts)}{''.join(inner)}</{tag}>"


def values(tag: str, *amounts: float, **by_date: float) -> str:
    """A keyword such as on_2027_06_14 gives a value's startDate."""
    dated = (f'<{tag} startDate="{key[3:].replace("_", "-")}">{value}</{tag}>' for key, value in by_date.items())
    return "".join([*(element(tag, str(amount)) for amount in amounts), *dated])


def rules(tenor: str, start: object = "2025-06-12", end: object = "2030-06-12", **terms: object) -> str:
    usual = {"StartDate": start, "EndDate": end, "Tenor": tenor, "Calendar": "TARGET", "Convention": "MF"}
    return element("Rules", **usual | terms)


def leg(kind: str, data: str, schedule: str | None, **terms: object) -> str:
    usual = {
        "LegType": kind,
        "Payer": "false",
        "Currency": "EUR",
        "Notionals": values("Notional", 1e6),
        "DayCounter": "A360",
        "PaymentConvention": "MF",
        "ScheduleData": schedule,
    }
    return element("LegData", data, **usual | terms)


def fixed(schedule: str = rules("1Y"), rates: str = values("Rate", 0.025), **terms: object) -> str:
    usual = {"Payer": "true", "DayCounter": "30/360 (Bond Basis)"}
    return leg("Fixed", element("FixedLegData", Rates=rates), schedule, **usual | terms)


def floating(
    schedule: str = rules("6M"), index: str = "EUR-EURIBOR-6M", fixing: dict[str, object] | None = None, **terms: object
) -> str:
    return leg("Floating", element("FloatingLegData", Index=index, **fixing or {}), schedule, **terms)


def trade(trade_id: str, kind: str, data: str) -> str:
    envelope = element("Envelope", CounterParty="BANK_A", NettingSetId="CSA_A", AdditionalFields=element("desk", "R1"))
    return f'<Trade id="{trade_id}">{element("TradeType", kind)}{envelope}{data}</Trade>'


def swap(trade_id: str, *legs: str) -> str:
    return trade(trade_id, "Swap", element("SwapData", *legs or (fixed(), floating())))


def fra(trade_id: str, **terms: object) -> str:
    usual = {
        "StartDate": "2025-12-12",
        "EndDate": "2026-06-12",
        "Currency": "EUR",
        "Index": "EUR-EURIBOR-6M",
        "LongShort": "Short",
        "Strike": 0.021,
        "Notional": 5e6,
    }
    return trade(trade_id, "ForwardRateAgreement", element("ForwardRateAgreementData", **usual | terms))


def portfolio(folder: Path, *trades: str, name: str = "portfolio.xml") -> Path:
    path = folder / name
    path.write_text(element("Portfolio", *trades), encoding="utf-8")
    return path


def cap_floor(trade_id: str, underlying: str = floating(), **terms: object) -> str:
    usual = {"LongShort": "Long", "Caps": values("Cap", 0.03)}
    return trade(trade_id, "CapFloor", element("CapFloorData", underlying, **usual | terms))


def option(trade_id: str, *dates: str, kind: str = "Swaption", legs: tuple[str, ...] = (), **terms: object) -> str:
    """A Swaption or a CallableSwap, which is Bermudan if it has several exercise dates."""
    usual = {
        "LongShort": "Long",
        "Style": "Bermudan" if len(dates) > 1 else "European",
        "Settlement": "Physical",
        "ExerciseDates": "".join(element("ExerciseDate", date) for date in dates or ["2025-06-10"]),
    }
    return trade(
        trade_id, kind, element(f"{kind}Data", element("OptionData", **usual | terms), *legs or (fixed(), floating()))
    )


def premium(amount: float, date: str, currency: str = "EUR") -> str:
    return element("Premium", Amount=amount, Currency=currency, PayDate=date)


def fx_forward(trade_id: str, **terms: object) -> str:
    usual = {
        "ValueDate": "2026-06-12",
        "BoughtCurrency": "USD",
        "BoughtAmount": 11.5e6,
        "SoldCurrency": "EUR",
        "SoldAmount": 10e6,
    }
    return trade(trade_id, "FxForward", element("FxForwardData", **usual | terms))


def fx_swap(trade_id: str, **terms: object) -> str:
    usual = {
        "NearDate": "2025-09-12",
        "FarDate": "2026-06-12",
        "NearBoughtCurrency": "EUR",
        "NearBoughtAmount": 10e6,
        "NearSoldCurrency": "USD",
        "NearSoldAmount": 11.4e6,
        "FarBoughtAmount": 11.6e6,
        "FarSoldAmount": 10e6,
    }
    return trade(trade_id, "FxSwap", element("FxSwapData", **usual | terms))


def exchanged(*amounts: float, reset: str = "", initial: str = "true", final: str = "true") -> str:
    """The Notionals of a cross-currency swap's leg."""
    flags = element("Exchanges", NotionalInitialExchange=initial, NotionalFinalExchange=final)
    return values("Notional", *amounts) + reset + flags


def fx_reset(**terms: object) -> str:
    return element("FXReset", **{"ForeignCurrency": "EUR", "ForeignAmount": 1e6, "FXIndex": "FX-ECB-EUR-USD"} | terms)


def indexing(**terms: object) -> str:
    usual = {"Index": "FX-ECB-EUR-USD", "FixingDays": 2, "FixingCalendar": "TARGET", "IsInArrears": "true"}
    return element("Indexing", **usual | terms)
