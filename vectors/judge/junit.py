"""A verdict as JUnit XML, which CI servers show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

MARK = "<!-- goldcell-junit 1 -->"
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class Case:
    name: str
    failures: Sequence[str] = ()
    """Empty for a pass."""
    notes: Sequence[str] = ()


def _text(*lines: str) -> str:
    return _NOT_XML.sub("\ufffd", "\n".join(lines))


def junit_xml(suite: str, cases: Sequence[Case]) -> str:
    counts = {
        "tests": str(len(cases)),
        "failures": str(sum(bool(case.failures) for case in cases)),
        "errors": "0",
    }
    root = ElementTree.Element("testsuites", counts)
    tests = ElementTree.SubElement(root, "testsuite", {"name": _text(suite), **counts})
    for case in cases:
        test = ElementTree.SubElement(
            tests, "testcase", classname=_text(suite), name=_text(case.name)
        )
        if case.failures:
            failure = ElementTree.SubElement(test, "failure", message=_text(case.failures[0]))
            failure.text = _text(*case.failures)
        if case.notes:
            ElementTree.SubElement(test, "system-out").text = _text(*case.notes)
    ElementTree.indent(root)
    body = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{MARK}\n{body}\n'
