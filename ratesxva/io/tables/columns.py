"""A file's schema, and which of a sheet's columns are its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from ratesxva.errors import InputError, listed, require
from ratesxva.io.forms.sheet import Sheet, title_key

IDENTIFIERS = ("trade_id", "netting_set", "counterparty", "name")
DATES = ("date", "start", "end", "pillar")


@dataclass(frozen=True)
class Schema:
    file: str
    required: Sequence[str]
    optional: Sequence[str] = ()
    derived: Sequence[str] = ()  # written by ratesxva, and not needed back

    @property
    def names(self) -> list[str]:
        return [*self.required, *self.optional]


def matched_columns(sheet: Sheet, schema: Schema) -> tuple[dict[str, int], list[str]]:
    """The place of each column that is present, and notes on those that are not read."""
    require(sheet.header, f"{sheet.name}: is empty. It needs the columns {listed(schema.required)}.")
    keys, wanted = [title_key(title)[0] for title in sheet.header], {title_key(name)[0]: name for name in schema.names}
    spare = {key: title.strip() for key, title in zip(keys, sheet.header, strict=True) if key and key not in wanted}
    problems = [f"{sheet.name}: column {name} appears twice." for key, name in wanted.items() if keys.count(key) > 1]
    notes = []
    for key, name in wanted.items():
        if key not in keys:
            near = get_close_matches(key, spare, n=1, cutoff=0.75) or [
                other for other in spare if len(other) > 2 and (key in other or key.startswith(other))
            ]
            if name in schema.required:
                advice = f"Is it {spare[near[0]]!r}?" if near else f"The file needs {listed(schema.required)}."
                problems.append(f"{sheet.name}: column {name} is missing. {advice}")
            elif near:
                notes.append(f"{sheet.name}: column {spare.pop(near[0])!r} is not read. Did you mean {name}?")
    if problems:
        raise InputError(*problems)
    derived = {title_key(name)[0] for name in schema.derived}
    if others := [repr(title) for key, title in spare.items() if key not in derived]:
        notes.append(f"{sheet.name}: not read: column{'s' * (len(others) > 1)} {listed(others, most=12)}.")
    return {wanted[key]: place for place, key in enumerate(keys) if key in wanted}, notes
