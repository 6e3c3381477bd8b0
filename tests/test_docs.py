"""The manual as a whole. tests/cli/test_manuals.py runs its examples."""

import re
import subprocess
import sys

import generate_docs
import pytest
from markdown.extensions.toc import slugify
from support.paths import CHECKOUT


def test_the_generated_pages_are_current():
    pages = generate_docs.pages()
    stored = {*pages, *generate_docs.FOLDER.glob("cores/*")}
    stale = [str(x) for x in sorted(stored) if not x.exists() or x.read_text() != pages.get(x)]
    assert not stale, "run: python scripts/generate_docs.py"


def test_the_site_builds_with_every_link_and_anchor(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path / "site"]
    built = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr


@pytest.mark.parametrize("name", ["README", "CONTRIBUTING", "CHANGELOG", "studies/README"])
def test_the_links_of_a_page_outside_the_site(name):
    page = CHECKOUT / f"{name}.md"
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        target = page.parent / path
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [slugify(title, "-") for title in titles], f"{path}#{anchor}"


def test_the_manual_stays_short():
    """Stay below by generating tables and by saying things once, not by terser sentences."""
    pages = [x for x in CHECKOUT.glob("docs/**/*.md") if generate_docs.FOLDER not in x.parents]
    assert sum(len(page.read_text().split()) for page in pages) <= 50_000
