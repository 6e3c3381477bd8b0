"""Run the examples of the manuals as they are printed."""

import re
import subprocess
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]

pytestmark = pytest.mark.slow


def blocks(page, language):
    text = (CHECKOUT / "docs" / page).read_text()
    found = re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize(
    "page",
    [
        *("cosim.md", "t2-encoder.md", "vectors.md", "ldpc-decoder.md", "bch-decoder.md"),
        *("t-encoder.md", "dvb-t-inner.md", "viterbi-decoder.md", "rs-decoder.md"),
        *("dvb-t-outer.md", "mimo.md", "mimo-demapper.md", "etfm.md"),
        *("own-rtl.md", "file-based.md", "extending.md", "coverage.md"),
        *("transmitter.md", "receiver.md", "t2-backend.md", "t-backend.md", "published.md"),
    ],
)
def test_shell_examples(page):
    for folder in ("tests", "examples"):
        Path(folder).symlink_to(CHECKOUT / folder)
    for table in blocks(page, "csv") if page == "vectors.md" else ():
        Path("cells.csv").write_text(table)
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        command = ["sh", "-c", line.removeprefix("./run ")]
        done = subprocess.run(command, capture_output=True, text=True)
        status = 1 if line.endswith("# fails") else 0
        assert done.returncode == status, line + done.stdout + done.stderr
    assert list(Path("build").iterdir())


def test_python_example():
    scope = {}
    exec(blocks("python-api.md", "python")[0], scope)
    assert scope["verdict"].passed


def test_decoding_example():
    Path("tests").symlink_to(CHECKOUT / "tests")
    scope = {}
    exec(blocks("ldpc-decoder.md", "python")[0], scope)
    assert scope["messages"]["bits"].shape == (2, 9552)


@pytest.mark.parametrize(
    "page", ["t-backend.md", "dvb-t-inner.md", "viterbi-decoder.md", "mimo-demapper.md", "etfm.md"]
)
def test_examples_that_check_themselves(page):
    Path("tests").symlink_to(CHECKOUT / "tests")
    (example,) = blocks(page, "python")
    assert "assert " in example
    exec(example, {})
