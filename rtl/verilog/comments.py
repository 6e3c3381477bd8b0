"""Text as Verilog comments, in which no tool may find a directive."""

import re
import textwrap
import unicodedata

LINE = 100
INDENT = "  "

# Tools obey a comment that starts with one of these.
_DIRECTIVE = re.compile(
    r"(?i)^(?=\s*(verilator|verilint|synopsys|synthesis|pragma|cadence|ambit|exemplar|altera|xilinx"
    r"|spyglass|coverage|vcs|psl|lint|leda|surefire|rtl_synthesis|full_case|\$[st]\b))"
)


def plain(text: str) -> str:
    """One line of printable ASCII that neither ends a comment nor runs on to the next line."""
    text = unicodedata.normalize("NFKD", " ".join(text.split())).encode("ascii", "ignore").decode()
    text = re.sub(r"[^ -~]", "", text).replace("`", "'")
    text = re.sub(r"(?i)(?<=translate)_(?=o(n|ff))", "-", text)  # some tools find it in mid-line
    return re.sub(r"(?<=/)(?=\*)|(?<=\*)(?=/)", " ", re.sub(r"\\(?=\s|$)", "/", text))


def comment_line(text: str) -> str:
    """Keeps the spaces between words, for a table."""
    text = "".join(
        x if x.isspace() and not x.strip(" ") else plain(x) for x in re.split("( +)", text)
    )
    return f"// {_DIRECTIVE.sub('- ', text)}".rstrip()


def prose(docstring: str) -> str:
    """Without reStructuredText's marks."""
    return re.sub(r"(?::\w+:)?`+~?([^`]*)`+", r"\1", docstring)


def comment(text: str, indent: str = "") -> list[str]:
    """Paragraphs are filled, but for those with indented lines, which stay as they are."""
    lines: list[str] = []
    for paragraph in re.split(r"\n\s*\n", prose(text).strip()):
        if re.search(r"^ ", paragraph, re.MULTILINE):
            lines += [*paragraph.splitlines(), ""]
        else:
            room = LINE - len(indent) - len("// - ")
            lines += [*textwrap.wrap(plain(paragraph), room, break_on_hyphens=False), ""]
    return [indent + comment_line(line) for line in lines[:-1]]
