"""A future's contract month, as it is written or as its exchange code gives it."""

import re
from contextlib import suppress

import numpy as np

from ratesxva.arrays import Ints
from ratesxva.conventions.dates import FIRST_DATE, LAST_DATE, Days, month_number, month_of

MONTH_LETTERS = "FGHJKMNQUVXZ"
# Bloomberg's and the exchanges' roots: the index, and whether the contract is for one month.
ROOTS = {
    **dict.fromkeys(("SFR", "SR3"), ("SOFR", False)),
    **dict.fromkeys(("SER", "SR1"), ("SOFR", True)),
    **dict.fromkeys(("FF", "ZQ"), ("FEDFUNDS", True)),
    **dict.fromkeys(("ER", "FEI", "FEU3"), ("EURIBOR3M", False)),
    **dict.fromkeys(("SFI", "SO3"), ("SONIA", False)),
    **dict.fromkeys(("TKY", "KTR", "ESR", "ER3"), ("ESTR", False)),
}
CODE = re.compile(rf"({'|'.join(ROOTS)})?([{MONTH_LETTERS}])(\d\d?)", re.ASCII)
_DECADE, _STALE_MONTHS = 120, 24


def contract_month(text: str) -> tuple[int, bool]:
    """Months since January 1970, and whether only the last digit of the year is known. Raises ValueError."""
    year = month = 0
    if found := CODE.fullmatch(text):
        if len(found[3]) == 1:
            return 12 * int(found[3]) + MONTH_LETTERS.index(found[2]), True
        year, month = 2000 + int(found[3]), MONTH_LETTERS.index(found[2]) + 1
    elif found := re.fullmatch(r"(\d{4})-(\d\d)(?:-01)?", text, re.ASCII):  # a spreadsheet adds the day
        year, month = int(found[1]), int(found[2])
    elif found := re.fullmatch(r"([A-Z]{3,9})-?(?:20)?(\d\d)", text, re.ASCII):
        with suppress(ValueError):
            year, month = 2000 + int(found[2]), month_number(found[1])
    if not (FIRST_DATE.year <= year <= LAST_DATE.year and 1 <= month <= 12):
        raise ValueError("a future's tenor is the month it starts, as in 2024-09, a code such as U24, or two dates")
    return 12 * (year - 1970) + month - 1, False


def in_decade(months: Ints, today: Days) -> Ints:
    """For a year of one digit. A contract that expired lately stays in the past, so that it is refused."""
    earliest = month_of(today) - _STALE_MONTHS
    return earliest + np.mod(months - earliest, _DECADE)
