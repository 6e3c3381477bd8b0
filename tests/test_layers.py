"""import-linter's contracts do refuse what they are there for."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
FOLDERS = ("goldcell", "refmodel", "rtl", "vectors", "cocotb_tests", "synth")
LAYERS = "Each part of refmodel imports only the ones below it"
ALLOWED = "RTL imports only configs, plans and tables from refmodel"
INDIRECT = "RTL shares configs and tables with the model, never code that computes"
PURE = "refmodel has no threads, timers, processes or paths"


@pytest.mark.parametrize(
    ("file", "imported", "contract"),
    [
        ("rtl/planted.py", "goldcell.refmodel.fec.ldpc.spec", ALLOWED),
        ("refmodel/fec/ldpc/order.py", "goldcell.refmodel.fec.ldpc.spec", INDIRECT),
        ("refmodel/fec/planted.py", "goldcell.refmodel.mapping.scaling", LAYERS),
        ("refmodel/unlisted/__init__.py", "math", LAYERS),
        ("refmodel/frontend/planted.py", "threading", PURE),
    ],
)
def test_a_planted_import_fails(file, imported, contract, tmp_path):
    idle = shutil.ignore_patterns("__pycache__", "golden", "*.json")
    for folder in FOLDERS:
        shutil.copytree(CHECKOUT / folder, tmp_path / folder, symlinks=True, ignore=idle)
    shutil.copy(CHECKOUT / "pyproject.toml", tmp_path)
    (tmp_path / file).parent.mkdir(exist_ok=True)
    with (tmp_path / file).open("a") as source:
        source.write(f"import {imported}\n")
    done = subprocess.run(
        ["lint-imports", "--no-cache"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "COLUMNS": "200"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert f"{contract} BROKEN" in done.stdout, done.stdout + done.stderr
