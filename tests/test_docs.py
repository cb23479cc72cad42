"""The manual's samples run, its links lead somewhere, and it covers the public names."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import ratesxva as rx

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SAMPLE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
LOCAL_LINK = re.compile(r"\]\((?!https?:)([^)#]+)")


def text_of(page: Path) -> str:
    return page.read_text(encoding="utf-8")


@pytest.fixture
def beside_the_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rx.example("case")
    plt.switch_backend("Agg")
    yield
    plt.close("all")


@pytest.mark.usefixtures("beside_the_case")
@pytest.mark.parametrize("page", [page for page in PAGES if SAMPLE.search(text_of(page))], ids=lambda page: page.name)
def test_samples_run(page):
    text, namespace = text_of(page), {"__name__": "__main__"}
    for sample in SAMPLE.finditer(text):
        padding = "\n" * text.count("\n", 0, sample.start(1))  # so that a traceback gives the page's own line
        exec(compile(padding + sample[1], str(page), "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    assert [link for link in LOCAL_LINK.findall(text_of(page)) if not (page.parent / link).exists()] == []


def test_api_page_lists_every_public_name():
    text = text_of(ROOT / "docs" / "api.md")
    assert [name for name in rx.__all__ if not re.search(rf"`{name}[`(]", text)] == []
