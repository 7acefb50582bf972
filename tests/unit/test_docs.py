import re
from pathlib import Path

from service.spec import documents

ROOT = Path(__file__).parents[2]


def test_generated_documents_are_current():
    stale = [name for name, text in documents().items() if (ROOT / "docs" / name).read_text() != text]
    assert stale == [], "run `make docs`"


def test_links_between_pages_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    links = [page.parent / link for page in pages for link in re.findall(r"\]\(([^):#]+)", page.read_text())]
    assert links
    assert [link for link in links if not link.exists()] == []
