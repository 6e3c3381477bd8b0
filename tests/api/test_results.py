"""What a result shows, and that its types are true and are checked."""

import dataclasses
import json
import os
import re
import subprocess
import types
import typing
from pathlib import Path

import numpy as np
import pytest
from support.paths import CHECKOUT, DATA

import goldcell
from goldcell import records

pytestmark = pytest.mark.usefixtures("workplace")

QPSK = {"modulation": "qpsk", "rotation": False}


def faults(value, hint, place=""):
    """Where a value is not of its type. Only dicts, lists and plain values are looked into."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return min((faults(value, part, place) for part in parts), key=len)
    if typing.is_typeddict(hint) and isinstance(value, dict):
        hints = typing.get_type_hints(hint)
        wrong = (value.keys() - hints.keys()) | (hint.__required_keys__ - value.keys())
        inner = (faults(x, hints.get(k, typing.Any), f"{place}.{k}") for k, x in value.items())
        return [f"{place}.{name}" for name in wrong] + [x for found in inner for x in found]
    if origin in (list, dict) and isinstance(value, origin):
        items = value.values() if origin is dict else value
        return [x for item in items for x in faults(item, parts[-1], place)]
    if hint in (str, int, bool, float, type(None)):
        return [] if isinstance(value, (int, float) if hint is float else hint) else [place]
    return [place] if typing.is_typeddict(hint) or origin in (list, dict) else []


@pytest.mark.usefixtures("one_worker")
@pytest.mark.parametrize(
    "call",
    [
        lambda: goldcell.list_cores(),
        lambda: goldcell.describe_core("t2-backend"),
        lambda: goldcell.capacity(draws=100),
        lambda: goldcell.capacity(draws=100, modulation="16apsk"),
        lambda: goldcell.reproduce(list_only=True),
        lambda: goldcell.ber(cn="0:9:1", frames=1, frame="short", **QPSK),
        lambda: goldcell.ber(cn=9, frames=1, standard="dvb-t", fft="2k", modulation="qpsk"),
        lambda: goldcell.write_vectors("rs-decoder", out="set", words=300),
    ],
)
def test_a_result_is_of_its_types_and_has_a_short_summary(call):
    result = call()
    hints = typing.get_type_hints(type(result))
    names = [item.name for item in dataclasses.fields(result)]
    assert [x for name in names for x in faults(getattr(result, name), hints[name], name)] == []
    lines = repr(result).splitlines()
    assert lines[0] == type(result).__name__
    assert 2 < len(lines) < 40
    assert max(map(len, lines)) < 130


def test_a_stored_loss_is_of_its_type():
    loss = json.loads((DATA / "stored/formats/report/report.json").read_text())["loss"]
    assert faults(loss, records.LossRecord) == []
    assert faults(loss | {"los_db": 1, "method": 2}, records.LossRecord) == [".los_db", ".method"]


def test_a_summary_names_arrays_and_warnings_and_holds_no_values():
    demapper = goldcell.core("demapper", gain_control=False, **QPSK)
    result = demapper(y=np.full(100_000, 9 + 0j), h=1, noise_var=0.5)
    for text in (repr(result), str(result), result._repr_html_()):
        assert "llr: int8 [100000, 2]" in text
        assert "input_cell=100000" in text
        assert result.warnings[0] in text
        assert len(text) < 3000
    assert "modulation=qpsk rotation=false" in repr(demapper)


def test_a_users_text_stays_text_in_a_notebook():
    out = "<img src=x>&.npz"
    page = goldcell.model("mimo-metric", {"magnitudes": [[1, 2, 3, 4]]}, out=out)._repr_html_()
    assert "&lt;img src=x&gt;&amp;.npz" in page
    assert "<img" not in page


SCRIPT = """\
import goldcell
from goldcell.configs import DemapperConfig, T2BackendConfig

demapper = goldcell.core(DemapperConfig(modulation="64qam", llr_bits=5))
result = demapper(y=[1j], h=1, noise_var=0.01)
print(result.arrays["llr"].shape, demapper.config.llr_bits + 1, demapper.cosim(words=9).passed)
print(goldcell.ber(cn=3).points[0]["ber"] < 1, T2BackendConfig(decoder={"iterations": 9}))
print(demapper.area().gates, demapper.area(target="ecp5").lut4)
print(goldcell.run("demapper", out="report").loss_db)
DemapperConfig(llr_bitz=5)  # llr_bitz
DemapperConfig(modulation="65qam")  # 65qam
T2BackendConfig(decoder={"iteration": 9})  # iteration
result.saturation  # saturation
demapper.config.lr_bits  # lr_bits
demapper.cosim().pased  # pased
demapper.cosim(words="many")  # words
goldcell.ber(cn=3).points[0]["bre"]  # bre
"""


def test_mypy_finds_each_slip_in_a_users_script_and_nothing_else():
    """Quick once the project's own run of mypy has filled the cache, as in CI."""
    script = Path("users_script.py").resolve()
    script.write_text(SCRIPT)
    plain = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(["mypy", script], cwd=CHECKOUT, env=plain, capture_output=True, text=True)
    found = dict(re.findall(r"users_script.py:(\d+): error: (.*)", done.stdout))
    slips = {str(n): x.split("# ")[1] for n, x in enumerate(SCRIPT.splitlines(), 1) if "# " in x}
    assert found.keys() == slips.keys(), done.stdout + done.stderr
    assert all(word in found[line] for line, word in slips.items()), done.stdout
