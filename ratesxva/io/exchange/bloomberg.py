"""Bloomberg's tickers for the usual swap families and their futures."""

import re

from ratesxva.curves import futures

Key = tuple[str, str, str, str]  # index, instrument, tenor and other index

# A length is weeks, as in 2Z, or years and a letter for the months: C is 3M, 1F is 18M, and 10 is 10Y.
_LENGTH = r"(\dZ|\d{0,2}[A-K]|\d{1,2})"
_SWAPS = {
    rf"USOSFR{_LENGTH}": ("SOFR", "ois"),
    rf"USSO{_LENGTH}": ("FEDFUNDS", "ois"),
    rf"EESWE{_LENGTH}": ("ESTR", "ois"),
    rf"EUSWE{_LENGTH}": ("EONIA", "ois"),
    rf"BPSWS{_LENGTH}": ("SONIA", "ois"),
    rf"EUSA{_LENGTH}": ("EURIBOR6M", "swap"),
    rf"EUSW{_LENGTH}V3": ("EURIBOR3M", "swap"),
    rf"EUSW{_LENGTH}V6": ("EURIBOR6M", "swap"),
}
_OVERNIGHT_RATES = {"SOFRRATE": "SOFR", "ESTRON": "ESTR", "SONIO/N": "SONIA", "FEDL01": "FEDFUNDS", "EONIA": "EONIA"}


def root(ticker: str) -> str:
    """Without the pricing source and the market: `USOSFR5 BGN Curncy` gives USOSFR5."""
    return (ticker.upper().split() or [""])[0].partition("@")[0]


def quote_key(ticker: str) -> Key | None:
    code = root(ticker)
    for pattern, (index, kind) in _SWAPS.items():
        if found := re.fullmatch(pattern, code):
            months = _months(found[1])
            tenor = f"{found[1][0]}W" if code.endswith("Z") else f"{months}M" if months % 12 else f"{months // 12}Y"
            return index, kind, tenor, ""
    if code in _OVERNIGHT_RATES:
        return _OVERNIGHT_RATES[code], "deposit", "ON", ""
    if found := re.fullmatch(r"EUR0(01|03|06|12)M", code):
        return f"EURIBOR{int(found[1])}M", "deposit", f"{int(found[1])}M", ""
    if found := re.fullmatch(r"EUFR(\d[\dA-K])(\d?[A-K]|\d)", code):
        start, end = _months(found[1]), _months(found[2])
        return f"EURIBOR{end - start}M", "fra", f"{start}x{end}", ""
    if (found := futures.CODE.fullmatch(code)) and found[1]:
        index, is_monthly = futures.ROOTS[found[1]]
        return index, "future_1m" if is_monthly else "future", found[2] + found[3], ""
    return None


def _months(length: str) -> int:
    years, letter = (length[:-1], length[-1]) if length[-1].isalpha() else (length, "")
    return 12 * int(years or 0) + (ord(letter) - ord("A") + 1 if letter else 0)
