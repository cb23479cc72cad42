"""Whether `price` needs a case's netting sets."""

from pathlib import Path

from ratesxva.api.inputs import conventions_for
from ratesxva.errors import InputError
from ratesxva.io.folder import case_file
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sheet import title_key
from ratesxva.io.forms.sources import as_path, load
from ratesxva.io.tables.netting_sets import SCHEMA

_COLUMNS = ("currency", "collateral_currency")


def sets_name_currencies(case: Path, conventions: Path | None, reading: Reading, notes: list[str]) -> bool:
    """Only the header counts: without these columns the file moves no value, so its faults must not stop a price."""
    try:
        if (source := case_file(as_path(case, "case"), "netting_sets", [])) is None:
            return False
        conventions_for(case, "trades", conventions, reading)  # it may give the columns other titles
        header = load(source, SCHEMA.file, SCHEMA.titles, reading).header
    except InputError:
        notes.append("The netting sets cannot be read, so any currency or collateral_currency in them is not used.")
        return False
    titles = [*_COLUMNS, *(title for name in _COLUMNS for title in SCHEMA.aliases.get(name, "").split("|") if title)]
    titles += [title for title, name in reading.headers.get(SCHEMA.file, {}).items() if name in _COLUMNS]
    return bool({title_key(title)[0] for title in titles} & {title_key(title)[0] for title in header})
