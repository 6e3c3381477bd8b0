"""MkDocs hooks. The pages are written to be read as plain files in the repository too."""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import Files
from mkdocs.structure.pages import Page
from mkdocs.utils import nest_paths

_ORDER = ("index", "tutorial", "guides", "cores", "reference", "results", "generated")
_LINK = re.compile(r"(?<!!)\[([^\]]+)\]\((\.\./[^)#]+)[^)]*\)")


def on_files(files: Files, config: MkDocsConfig) -> None:
    """The navigation has every page, by folder."""

    def rank(path: str) -> int:
        top = Path(path).parts[0].removesuffix(".md")
        return _ORDER.index(top) if top in _ORDER else len(_ORDER)

    config.nav = nest_paths(sorted((x.src_uri for x in files.documentation_pages()), key=rank))


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """A link to a file outside docs/ becomes its path. MkDocs refuses one that leads nowhere."""
    docs = Path(str(page.file.src_dir)).resolve()

    def as_path(link: re.Match[str]) -> str:
        target = (docs / page.file.src_uri).parent.joinpath(link[2]).resolve()
        if target.is_relative_to(docs) or not target.exists():
            return link[0]
        return f"{link[1]} (`{target.relative_to(docs.parent)}`)"

    # Behind a generated page's notice, MkDocs would not find the title.
    return _LINK.sub(as_path, re.sub(r"\A<!--.*-->\n+", "", markdown))
