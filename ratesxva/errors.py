"""The package's own errors, and the wording that locates a fault."""

import math
import re
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_LONGEST_TEXT = 80


class RatesXvaError(Exception):
    """Base of every error the package raises on purpose. `problems` has one line for each fault."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InputError(RatesXvaError, ValueError):
    """A file, table or argument that cannot be used as it stands."""


class CalibrationError(InputError):
    """Quotes that no curve or model can match."""


class RatesXvaWarning(UserWarning):
    """A note from a function that returns a plain DataFrame, which has nowhere to keep it."""


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 1]}…"


def shortened(cause: str) -> str:
    """With any long cell that it quotes cut short."""
    quoted = re.sub(r"(?<!\w)(['\"])(.*?)\1(?!\w)", lambda found: f"{found[1]}{_cut(found[2])}{found[1]}", cause)
    return re.sub(rf"\S{{{2 * _LONGEST_TEXT},}}", lambda found: _cut(found[0]), quoted)


def listed(items: Iterable[object], *, most: int | None = None, last: str = "and") -> str:
    """`a, b and c`, or `a, b and 7 more` past `most` items."""
    words = [str(item) if most is None else _cut(str(item)) for item in items]
    if most is not None and len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    return "".join(words) if len(words) < 2 else f"{', '.join(words[:-1])} {last} {words[-1]}"


def located(source: str, rows: Iterable[int], *, most: int | None = 12) -> str:
    """`quotes.csv, rows 14 and 15`."""
    return f"{source}, {row_list(rows, most=most)}"


def row_list(rows: Iterable[int], *, most: int | None) -> str:
    numbers = sorted({int(row) for row in rows})
    if len(numbers) > 12 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"rows {numbers[0]} to {numbers[-1]}"
    return f"row{'s' * (len(numbers) > 1)} {listed(numbers, most=most)}"


def require(holds: object, problem: str) -> None:
    if not holds:
        raise InputError(problem)


def raise_any(problems: Iterable[str]) -> None:
    if found := tuple(problems):
        raise InputError(*found)


def check_range(name: str, value: Any, low: float, high: float, hint: str = "", *, optional: bool = False) -> None:
    if optional and value is None:
        return
    holds = isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high
    kind = "" if isinstance(value, Real) else "a number "
    require(holds, f"{name} must be {kind}between {low:g} and {high:g}, not {value!r}. {hint}".strip())


def check_whole(name: str, value: object, low: int, high: int) -> None:
    holds = isinstance(value, Integral) and low <= int(value) <= high
    require(holds, f"{name} must be a whole number from {low} to {high:,}, not {value!r}.")


class Faults:
    """Runs steps one after another and keeps their errors for one report."""

    def __init__(self, errors: Iterable[InputError] = ()) -> None:
        self.errors = list(errors)

    def attempt(self, step: Callable[[], _Result]) -> _Result | None:
        try:
            return step()
        except InputError as error:
            self.errors.append(error)
            return None

    def finish(self) -> None:
        if len(self.errors) == 1:
            raise self.errors[0]
        raise_any(dict.fromkeys(problem for error in self.errors for problem in error.problems))
