"""XML is read safely, and nothing in it is passed over in silence."""

import datetime as dt
from xml.etree.ElementTree import fromstring

import pytest

from ratesxva import limits
from ratesxva.errors import InputError
from ratesxva.io.exchange.xml_files import Node, Unsupported, read_xml


def written(folder, text):
    (path := folder / "file.xml").write_text(text)
    return path


def test_namespaces_are_dropped(tmp_path):
    root = read_xml(written(tmp_path, '<f:a xmlns:f="urn:f" xmlns="urn:g"><b f:href="x">1 &amp; 2</b></f:a>'))
    assert (root.tag, root.attrib, root[0].tag, root[0].attrib, root[0].text) == ("a", {}, "b", {"href": "x"}, "1 & 2")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "line 1: has a DOCTYPE"),
        ('\n<!DOCTYPE a SYSTEM "other.dtd"><a/>', "line 2: has a DOCTYPE"),
        ("<a>&b;</a>", "line 1: is not valid XML: undefined entity"),
        ("<a>\n<b>\n</a>", "line 3: is not valid XML: mismatched tag"),
        ("", "line 1: is not valid XML"),
        ('<?xml version="1.0" encoding="nothing"?><a/>', "line 1: its encoding cannot be read"),
        ("<a>" * 65 + "</a>" * 65, "line 1: is nested deeper than the limit of 64"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"file.xml, {cause}"):
        read_xml(written(tmp_path, text))


@pytest.mark.parametrize("limit", ["XML_BYTES", "XML_ELEMENTS"])
def test_size_is_limited(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="Split it"):
        read_xml(written(tmp_path, "<a><b/><b/></a>"))


def test_only_what_was_neither_read_nor_ignored_is_refused():
    node = Node(fromstring('<a><b><c>1</c><d>2</d></b><e><f>3</f></e><g><h/></g><i href="x"/><j><k>4</k></j></a>'))
    assert node.whole("b/c") == 1
    node.ignore("e")
    with pytest.raises(Unsupported, match=r"^b/d, a/i and a/j are not supported$"):
        node.refuse_unread()


def test_values_are_parsed_and_a_blank_gives_the_default():
    node = Node(fromstring("<a><n> -1.5e2 </n><f>Y</f><d>20250612</d><z>2025-06-12Z</z><blank/></a>"))
    assert (node.number("n"), node.flag("f"), node.number("blank", 7), node.text("none")) == (-150, True, 7, None)
    assert node.date("d") == node.date("z") == dt.date(2025, 6, 12)


@pytest.mark.parametrize(
    ("method", "text"),
    [
        ("number", "nan"),
        ("number", "1e999"),
        ("number", "1_0"),
        ("whole", "1.5"),
        ("flag", "maybe"),
        ("date", "2025-02-30"),
        ("date", "12/06/2025"),
        ("date", "1901-01-01"),
        ("text", "1</b><b>2"),
    ],
)
def test_a_bad_or_repeated_value_is_refused(method, text):
    with pytest.raises(Unsupported, match="b"):
        getattr(Node(fromstring(f"<a><b>{text}</b></a>")), method)("b")
