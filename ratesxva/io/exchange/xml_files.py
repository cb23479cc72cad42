"""Reads XML safely, and keeps track of what was read so that no term of a trade is passed over."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TypeVar, overload
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ratesxva import limits
from ratesxva.conventions.dates import FIRST_DATE, LAST_DATE
from ratesxva.errors import InputError, listed, require
from ratesxva.trades.terms import AnyTrade

_Default = TypeVar("_Default")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"[+-]?\d{1,9}", re.ASCII)
_DATE = re.compile(r"(\d{4})([-/.]?)(\d\d)\2(\d\d)(Z|[+-]\d\d:\d\d)?", re.ASCII)
_FLAGS = dict.fromkeys(("true", "1", "y", "yes"), True) | dict.fromkeys(("false", "0", "n", "no"), False)


class Unsupported(Exception):
    """One trade cannot be held exactly. The text is the reason."""


@dataclass
class Found:
    """A trade of a file, or the reason that it is left out."""

    trade_id: str
    trade: AnyTrade | None
    reason: str = ""
    notes: tuple[str, ...] = ()
    counterparty: str = ""


def read_xml(path: Path | str) -> Element:
    """The root, with no namespace on any tag or attribute."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            data = file.read(limits.XML_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    require(
        len(data) <= limits.XML_BYTES,
        f"{path.name}: is larger than the limit of {limits.XML_BYTES >> 20} MB. Split it.",
    )
    return _Parser(path.name).parse(data)


class _Parser:
    def __init__(self, file: str) -> None:
        self._file, self._expat, self._tree = file, expat.ParserCreate(), TreeBuilder()
        self._depth = self._elements = 0

    def parse(self, data: bytes) -> Element:
        parser = self._expat
        parser.buffer_text = True
        # Entities and external references can be declared only in a DOCTYPE, so refusing that refuses them all.
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._tree.data
        try:
            parser.Parse(data, True)
        except expat.ExpatError as error:
            raise self._fault(f"is not valid XML: {expat.ErrorString(error.code)}") from None
        except InputError:
            raise
        except (LookupError, ValueError):
            raise self._fault("its encoding cannot be read. Save it as UTF-8") from None
        return self._tree.close()

    def _fault(self, cause: str) -> InputError:
        return InputError(f"{self._file}, line {self._expat.CurrentLineNumber}: {cause}.")

    def _doctype(self, *_: object) -> None:
        raise self._fault("has a DOCTYPE. Entities and external references are not read, so remove it")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        self._elements += 1
        if self._depth > limits.XML_DEPTH:
            raise self._fault(f"is nested deeper than the limit of {limits.XML_DEPTH} levels")
        if self._elements > limits.XML_ELEMENTS:
            raise self._fault(f"has more than the limit of {limits.XML_ELEMENTS:,} elements. Split it")
        if attributes:
            attributes = {_local(name): value for name, value in attributes.items() if not name.startswith("xmlns")}
        self._tree.start(_local(tag) if ":" in tag else tag, attributes)

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self._tree.end(tag)


def _local(name: str) -> str:
    return name.rpartition(":")[2]


class Node:
    """An element, and the record of which of its descendants were read. A path is tags joined by `/`.

    An element with no text counts as absent for `text` and the methods that parse it, which then return `default`.
    """

    __slots__ = ("_seen", "element")

    def __init__(self, element: Element, seen: dict[Element, bool] | None = None) -> None:
        self.element = element
        self._seen = {} if seen is None else seen  # true where all that an element holds is ignored

    @property
    def tag(self) -> str:
        return self.element.tag

    def attribute(self, name: str) -> str | None:
        return self.element.get(name)

    def child(self, path: str) -> "Node | None":
        element = self._find(path)
        return None if element is None else Node(element, self._seen)

    def required(self, path: str) -> "Node":
        if (node := self.child(path)) is None:
            raise Unsupported(f"{self.tag} has no {path}")
        return node

    def children(self, tag: str) -> list["Node"]:
        """All with that tag. Only the last tag of a path may repeat."""
        parents, _, tag = tag.rpartition("/")
        parent = self._find(parents)
        elements = [] if parent is None else parent.findall(tag)
        for element in elements:
            self._seen.setdefault(element, False)
        return [Node(element, self._seen) for element in elements]

    @overload
    def text(self, path: str = "") -> str | None: ...
    @overload
    def text(self, path: str = "", default: _Default = ...) -> str | _Default: ...
    def text(self, path: str = "", default: object = None) -> object:
        element = self._find(path)
        return (element is not None and element.text and element.text.strip()) or default

    @overload
    def number(self, path: str = "") -> float | None: ...
    @overload
    def number(self, path: str = "", default: _Default = ...) -> float | _Default: ...
    def number(self, path: str = "", default: object = None) -> object:
        if (text := self.text(path)) is None:
            return default
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise Unsupported(f"{path or self.tag}: {text!r} is not a number")
        return float(text)

    @overload
    def whole(self, path: str = "") -> int | None: ...
    @overload
    def whole(self, path: str = "", default: _Default = ...) -> int | _Default: ...
    def whole(self, path: str = "", default: object = None) -> object:
        if (text := self.text(path)) is None:
            return default
        if not _WHOLE.fullmatch(text):
            raise Unsupported(f"{path or self.tag}: {text!r} is not a whole number")
        return int(text)

    @overload
    def flag(self, path: str = "") -> bool | None: ...
    @overload
    def flag(self, path: str = "", default: _Default = ...) -> bool | _Default: ...
    def flag(self, path: str = "", default: object = None) -> object:
        if (text := self.text(path)) is None:
            return default
        if text.lower() not in _FLAGS:
            raise Unsupported(f"{path or self.tag}: {text!r} is not true or false")
        return _FLAGS[text.lower()]

    @overload
    def date(self, path: str = "") -> dt.date | None: ...
    @overload
    def date(self, path: str = "", default: _Default = ...) -> dt.date | _Default: ...
    def date(self, path: str = "", default: object = None) -> object:
        text = self.text(path)
        return default if text is None else parse_date(text, path or self.tag)

    def ignore(self, *tags: str) -> None:
        """For children, or paths, that do not change the flows."""
        for path in tags:
            for element in self.element.findall(path):
                self._seen[element] = True

    def refuse_unread(self) -> None:
        if unread := dict.fromkeys(self._unread(self.element)):
            raise Unsupported(f"{listed(unread, most=4)} {'is' if len(unread) == 1 else 'are'} not supported")

    def _unread(self, parent: Element) -> list[str]:
        paths = []
        for element in parent:
            is_ignored = self._seen.get(element)
            if is_ignored is None and not len(element):
                paths += [f"{parent.tag}/{element.tag}"] * _says_something(element)
            elif not is_ignored and len(element):
                within = self._unread(element)
                is_whole = is_ignored is None and within and not any(part in self._seen for part in element.iter())
                paths += [f"{parent.tag}/{element.tag}"] if is_whole else within
        return paths

    def _find(self, path: str) -> Element | None:
        element = self.element
        for tag in path.split("/") if path else ():
            matches = element.findall(tag)
            if not matches:
                return None
            if len(matches) > 1:
                raise Unsupported(f"{element.tag} has {len(matches)} of {tag}, where one is expected")
            element = matches[0]
            self._seen.setdefault(element, False)
        return element


def _says_something(element: Element) -> bool:
    return bool(element.attrib or (element.text and element.text.strip()))


@lru_cache(maxsize=1 << 16)
def parse_date(text: str, term: str) -> dt.date:
    """Year first, as in 2025-06-12 or 20250612."""
    found = _DATE.fullmatch(text.strip())
    try:
        date = dt.date(int(found[1]), int(found[3]), int(found[4])) if found else None
    except ValueError:
        date = None
    if date is None:
        raise Unsupported(f"{term}: {text!r} is not a date such as 2025-06-12")
    if not FIRST_DATE <= date <= LAST_DATE:
        raise Unsupported(f"{term}: {date} is not between {FIRST_DATE} and {LAST_DATE}")
    return date
