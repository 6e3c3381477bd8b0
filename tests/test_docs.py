"""The manual as a whole. tests/cli/test_manuals.py runs its examples."""

import generate_docs


def test_the_generated_pages_are_current():
    pages = generate_docs.pages()
    stored = {*pages, *generate_docs.FOLDER.glob("cores/*")}
    stale = [str(x) for x in sorted(stored) if not x.exists() or x.read_text() != pages.get(x)]
    assert not stale, "run: python scripts/generate_docs.py"
