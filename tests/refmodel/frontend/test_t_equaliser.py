"""The equaliser's model against its twin, and against channels that are known."""

import numpy as np
import pytest

import goldcell
from goldcell.refmodel.frontend.t_carriers import kernel, spec
from goldcell.refmodel.frontend.t_carriers.stimulus import random_carriers
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.frontend.t_equaliser.equaliser import Equaliser
from goldcell.refmodel.frontend.t_equaliser.model import equalised
from goldcell.refmodel.frontend.t_equaliser.stimulus import equaliser_stimulus
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.ofdm.t_frame import data_cells_of

OFFSETS, LAST = np.arange(1705) - 852, np.s_[-12:-3]


def through(echoes, cn_db=25, spur=0, symbols=100, **arrays):
    """Delays are in ticks. Gives the cells sent, the channel's sizes and the model's arrays."""
    rng = np.random.default_rng(1)
    sent = random_carriers(TSignal(fft="2k"), 0, symbols, rng)
    channel = sum(x * np.exp(-2j * np.pi * OFFSETS * delay / 2048) for delay, x in echoes.items())
    turns = np.exp(1j * np.cumsum(rng.normal(0.1, 0.3, (symbols, 1)), axis=0))
    noise = rng.normal(size=(*sent.shape, 2)) @ [1, 1j] * 10 ** (-cn_db / 20) / 2**0.5
    noise += spur / (OFFSETS - 300.4) * np.exp(2j * np.arange(symbols))[:, None]
    given = {"carriers": np.rint(64 * (sent * channel * turns + noise)), **arrays}
    out = dict(goldcell.model("t-equaliser", given).arrays)
    out |= {name: out[name].reshape(symbols, -1)[LAST] for name in "yh"}
    sizes = np.tile(abs(channel).astype(np.complex64), (symbols, 1))
    return data_cells_of("2k", sent, 0)[LAST], data_cells_of("2k", sizes, 0)[LAST].real, out


def db(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize("keys", [{}, {"input_bits": 14, "coefficient_bits": 14, "output_bits": 8}])
def test_the_kernel_equals_the_twin(keys):
    config = EqualiserConfig(**keys)
    given = equaliser_stimulus(config, 2, 80_000)
    fast, plain = (filter(None, equalised(Equaliser(config, x), given)) for x in (kernel, spec))
    pairs = list(zip(fast, plain, strict=True))
    assert len(pairs) > 40
    assert all(np.array_equal(a.values, b.values) and a.codes == b.codes for a, b in pairs)


@pytest.mark.parametrize(
    ("echoes", "most_db"),
    [
        ({0: 1}, 0.4),
        ({-20: 0.7, 37: 0.7j}, 0.6),
        ({0: 0.9, 230: 0.4}, 1.1),
        ({0: 0.7, 460: -0.7}, 1.5),
        ({-460: 0.7, 0: 0.7}, 1.5),
        ({0: 1, 440: 0.2}, 1.5),
        ({-440: 0.2, 0: 1}, 1.5),
    ],
)
def test_the_estimate_adds_little_noise_and_knows_how_much(echoes, most_db):
    sent, sizes, out = through(echoes)
    assert out["h"].mean() / sizes.mean() == pytest.approx(0.823, rel=0.01)
    error = np.mean(abs(out["y"] - out["h"] * sent) ** 2)
    assert db(error / 0.823**2) + 25 < most_db
    assert db(out["noise_var"][-4] / error) == pytest.approx(0, abs=1)


def test_only_the_cells_near_a_spur_are_discounted():
    sent, _, out = through({0: 1}, spur=2)
    halved = (out["h"] < 0.6).mean(axis=0)
    near = abs(np.arange(1512) - (852 + 300) * 1512 / 1705) < 60
    assert halved[near].mean() > 0.3
    assert not halved[~near].any()
    errors = abs(out["y"] - out["h"] * sent) ** 2
    assert db(np.median(errors[:, near]) / np.median(errors[:, ~near])) < 2


def test_cells_leave_from_the_lock_on_and_the_last_frame_ends_the_stream():
    given = {"carriers": np.ones((9, 1705)), "locked": np.arange(9) >= 6, "pilot_phase": 1}
    out = goldcell.model("t-equaliser", given | {"modulation": "qpsk"}).arrays
    assert out["continues"].tolist() == [1, 1, 1, 1, 1, 0]
    assert out["first_symbol"].tolist() == ["even", "odd"] * 3
    assert set(out["modulation"]) == {"qpsk"}


def test_the_trace_has_the_channel():
    carriers = np.rint(64 * random_carriers(TSignal(fft="2k"), 0, 5, np.random.default_rng(1)))
    trace = goldcell.core("t-equaliser").trace(carriers=1j * carriers)
    assert np.allclose(trace["channel"].values, [0, 256], atol=12)
    assert trace["pilots"].known[:, 0].sum() == 5 * 569


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"carriers": np.ones((4, 1512))}, "1705 or 6817 carriers, not 1512"),
        ({"carriers": np.full((4, 1705), 0.7)}, "raw integers"),
        ({"carriers": np.ones((4, 1705)), "guard": "1/5"}, "guard must be"),
    ],
)
def test_refusals(arrays, message):
    with pytest.raises(goldcell.InputError, match=message):
        goldcell.model("t-equaliser", arrays)
