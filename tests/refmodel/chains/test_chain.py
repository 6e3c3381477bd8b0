from contextlib import contextmanager

import numpy as np
import pytest

from goldcell.refmodel.chains.chain import Chain


class Pairs:
    """Sums neighbours. A last value alone is held until the end."""

    def __init__(self):
        self.held = np.zeros(0, int)

    def feed(self, values):
        values = np.concatenate([self.held, values])
        whole, self.held = np.split(values, [len(values) & ~1])
        return whole.reshape(-1, 2).sum(axis=1)

    def flush(self):
        rest, self.held = self.held, self.held[:0]
        return rest


def stages():
    return {"double": lambda x: 2 * x, "pairs": Pairs(), "fours": Pairs(), "negate": np.negative}


@pytest.mark.parametrize("cuts", [[], [1], [0, 3, 3], [1, 2, 3, 4, 5, 6]])
def test_the_output_does_not_depend_on_the_cuts(cuts):
    chain = Chain(stages())
    for _ in range(2):  # a flush begins a new stream
        taps = [*map(chain.feed, np.split(np.arange(1, 8), cuts)), chain.flush()]
        assert np.concatenate([x["pairs"] for x in taps]).tolist() == [6, 14, 22, 14]
        assert np.concatenate([x["negate"] for x in taps]).tolist() == [-20, -36]


def test_a_last_piece_brings_out_what_was_held():
    assert Chain(stages()).feed(np.arange(1, 8), ends=True)["negate"].tolist() == [-20, -36]


def test_each_stage_works_within_its_timing():
    events = []

    @contextmanager
    def timing(stage):
        events.append(stage)
        yield
        events.append("done")

    Chain({"first": lambda x: events.append(x) or 2, "second": events.append}, timing).feed(1)
    assert events == ["first", 1, "done", "second", 2, "done"]
