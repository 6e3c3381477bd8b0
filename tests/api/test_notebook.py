import json

import matplotlib.pyplot as plt
from support.paths import CHECKOUT


def test_the_notebook_runs_and_is_stored_without_outputs(monkeypatch):
    cells = json.loads((CHECKOUT / "examples/word_lengths.ipynb").read_text())["cells"]
    shown, scope = [], {}
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gcf().canvas.draw()) or plt.close())
    for cell in cells:
        if cell["cell_type"] == "code":
            assert (cell["outputs"], cell["execution_count"]) == ([], None)
            exec("".join(cell["source"]), scope)
    assert len(shown) == 2
    lost = scope["lost"]
    assert 0.7 < scope["information"](scope["floating"]) < 0.85
    assert lost[3] > lost[4] > lost[5] > lost[8] > 0
    assert lost[8] < 0.005
