"""A verdict as JUnit XML, which CI servers show."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from goldcell.errors import InputError, ToolError
from goldcell.vectors.io.safe_write import write_file

_MARK = "<!-- goldcell-junit 1 -->"
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def _text(*lines: str) -> str:
    return _NOT_XML.sub("\ufffd", "\n".join(lines))


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return _MARK.encode() in file.read(200)


class JunitReport:
    """A file of one test case. Without a path, nothing is written."""

    def __init__(self, path: Path | None, command: str) -> None:
        self._path = path
        # However the run ends, an earlier pass must not stay behind for a CI server to find.
        self.write(command, "run", ["no verdict: the input was refused, or the run stopped"])

    def write(
        self, core: str, case: str, failures: Sequence[str], notes: Sequence[str] = ()
    ) -> None:
        if self._path is None:
            return
        suite = _text(f"goldcell.{core}")
        counts = {"tests": "1", "failures": "1" if failures else "0", "errors": "0"}
        root = ElementTree.Element("testsuites", counts)
        tests = ElementTree.SubElement(root, "testsuite", {"name": suite, **counts})
        test = ElementTree.SubElement(tests, "testcase", classname=suite, name=_text(case))
        if failures:
            failure = ElementTree.SubElement(test, "failure", message=_text(failures[0]))
            failure.text = _text(*failures)
        if notes:
            ElementTree.SubElement(test, "system-out").text = _text(*notes)
        ElementTree.indent(root)
        body = ElementTree.tostring(root, encoding="unicode")
        text = f'<?xml version="1.0" encoding="UTF-8"?>\n{_MARK}\n{body}\n'
        write_file(self._path, lambda file: file.write(text.encode()), _is_ours)

    @contextmanager
    def refusals(self, core: str, case: str) -> Iterator[None]:
        """Puts the cause of a refusal into the report."""
        try:
            yield
        except (InputError, ToolError) as error:
            self.write(core, case, [str(error)])
            raise
