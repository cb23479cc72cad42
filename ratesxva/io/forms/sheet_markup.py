"""What a sheet's XML says beyond its values, and which would otherwise make those values wrong in silence."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ratesxva.io.forms.sheet import UNCALCULATED

_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b([^<>]*?)(?:/>|>[^<]*<[^<>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\b[^<>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^<>]*\bhidden="(?:1|true)")[^<>]*\br="(\d+)"')
_ADDRESS, _ARRAY = re.compile(rb'\br="([A-Z]+\d+)"'), re.compile(rb'(?=.*t="array").*ref="([A-Z\d:]+)"')
_Range = tuple[int, int, int, int]  # the first column and row, then the last; from 1


@dataclass
class Markup:
    uncalculated: list[_Range] = field(default_factory=list)
    merged: list[_Range] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    has_unplaced_formula: bool = False
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, sheet: bytes, workbook: bytes) -> "Markup":
        """A program that cannot calculate asks for it to be done on loading, and leaves 0 or nothing meanwhile."""
        markup, is_in_doubt = cls(), False
        awaits_calculation = re.search(rb'fullCalcOnLoad="(?:1|true)"|calcCompleted="(?:0|false)"', workbook)
        for cell, formula, value in _FORMULA_CELL.findall(sheet) if re.search(rb"[<:]f[ >/]", sheet) else ():
            if value in (b"", b"0") if awaits_calculation else not value and b't="str"' not in cell:
                address = _ARRAY.match(formula) or _ADDRESS.search(cell)
                markup.uncalculated += [_range(address[1])] if address else []
                markup.has_unplaced_formula |= not address
            else:
                is_in_doubt = bool(awaits_calculation) or b'calcMode="manual"' in workbook
        markup.notes += ["its formulas may be out of date. Recalculate the workbook and save it."] * is_in_doubt
        markup.merged = [span for span in map(_range, _MERGED.findall(sheet)) if span[3] > span[1]]
        markup.hidden_rows = [*map(int, _HIDDEN_ROW.findall(sheet))] if b"hidden=" in sheet else []
        return markup

    def applied(self, records: Iterable[list[str]]) -> Iterator[list[str]]:
        """A cell merged down stands in each of its rows that has anything else. One never calculated is marked."""
        from openpyxl.utils import get_column_letter

        starting: dict[int, list[tuple[_Range, bool]]] = defaultdict(list)
        for is_merged, spans in ((False, self.uncalculated), (True, self.merged)):
            for span in spans:
                starting[span[1]].append((span, is_merged))
        running: list[tuple[int, int, str]] = []  # column, last row and text
        for number, record in enumerate(records, 1):
            running = [each for each in running if each[1] >= number]
            for column, _, text in running if running and any(record) else ():
                record[column] = text
            for (left, _, right, bottom), is_merged in starting.pop(number, ()):
                for column in range(left - 1, min(left if is_merged else right, len(record))):
                    if not is_merged:
                        record[column] = f"{UNCALCULATED} {get_column_letter(column + 1)}{number}"
                    running.append((column, bottom, record[column]))
            yield record


def _range(reference: bytes) -> _Range:
    from openpyxl.utils import range_boundaries

    return range_boundaries(reference.decode())
