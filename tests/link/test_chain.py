import numpy as np
import pytest

import goldcell
from goldcell.link.protocol import Batch
from goldcell.link.t2 import T2LinkConfig, fading_of
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.channel.multipath import MultipathChannel
from goldcell.refmodel.interleave.t2_cell.interleaver import cell_interleave, time_interleave
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.ofdm.placement import data_places
from goldcell.refmodel.standards.constellations import MODULATIONS
from goldcell.refmodel.standards.t2_modes import RATES

SHORT = {"frame": "short", "modulation": "16qam", "rate": "1/2", "demapper.kind": "maxlog"}
SMALL_OFDM = {"fft": "2k", "guard": "1/8", "fec_blocks": 5}


def link(**keys):
    return T2LinkConfig.from_keys(SHORT | keys)


def counts(cn_db, frames=8, **keys):
    return Batch(link(**keys), 1, cn_db, range(frames)).run()


def assert_corrects(keys):
    """From the Shannon limit upwards, raw errors must outlast decoded ones."""
    config = T2LinkConfig.from_keys(keys)
    limit = 10 * np.log10(2**config.bits_per_cell - 1)
    assert all(Batch(config, 1, limit - 0.5, range(1)).run()[0].item()[:3])
    raw, ldpc, bch, _ = Batch(config, 1, limit + 3.5, range(1)).run()[0]
    assert raw > 0
    assert ldpc == bch == 0


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("frame", RATES)
def test_every_mode_decodes_above_its_limit_and_not_below(frame, modulation):
    for rate in RATES[frame]:
        assert_corrects({"frame": frame, "rate": rate, "modulation": modulation})


@pytest.mark.parametrize(("ti_blocks", "sizes"), [(1, [5]), (2, [2, 3]), (0, None)])
@pytest.mark.parametrize("channel", [{"channel": "p1"}, {"channel": "echo", "echo_shift_hz": 40}])
def test_a_block_meets_the_gains_that_the_interleavers_send_it_to(channel, ti_blocks, sizes):
    config = link(ti_blocks=ti_blocks, **channel, **SMALL_OFDM)
    cells = np.arange(5 * 4050).reshape(5, 4050)
    if sizes:
        parts = [
            time_interleave(cell_interleave(p)) for p in np.split(cells, np.cumsum(sizes)[:-1])
        ]
    else:
        parts = [cell_interleave(row[None])[0] for row in cells]
    sent = np.concatenate(parts)
    whole = MultipathChannel(config.multipath, config.ofdm, data_places(config.ofdm, sent.size))
    met = np.empty(sent.size, complex)
    drawn = []
    for frame in range(30):
        met[sent] = whole.plain_gains(frame_rng(1, frame))[0, 0]
        gains = fading_of(config)(frame_rng(1, frame), frame).gains[0, 0]
        (block,) = [n for n in range(5) if np.allclose(gains, met[cells[n]], atol=1e-4)]
        drawn.append(block)
    assert set(drawn) == set(range(5))
    # Frames in a row that shared a block would make every interval too narrow.
    assert np.count_nonzero(np.diff(drawn)) > 15


def test_stated_erasures_mean_a_fading_channel_even_at_zero():
    assert [link(erasures=e).reception.channel for e in ("auto", 0, 0.1)] == ["awgn", "rme", "rme"]


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("ti_blocks", [0, 1])
def test_alamouti_leaves_no_crosstalk_where_a_pair_fades_unequally(ti_blocks, antennas):
    config = link(channel="echo", miso=True, antennas=antennas, ti_blocks=ti_blocks, **SMALL_OFDM)
    _, received = config.open(1).send(20, cn_db=40)
    error = received.y - received.h * map_cells(config.mode.constellation, received.words)
    assert np.mean(abs(error) ** 2) == pytest.approx(1e-4 / antennas, rel=0.06)
    assert received.noise_var == pytest.approx(1e-4 / antennas)


def test_a_frame_is_the_same_at_each_cn_and_for_each_design():
    def parts(cn_db, seed=1, frame=3, **keys):
        config = link(channel="rayleigh", **keys)
        codeword, cells = config.open(seed).send(frame, cn_db)
        noise = cells.y - cells.h * map_cells(config.mode.constellation, cells.words)
        return codeword, cells.h, noise / np.sqrt(cells.noise_var)

    first = parts(5)
    for same in (parts(12), parts(5, **{"demapper.kind": "fixed"}), parts(5, rotation=False)):
        assert all(np.allclose(a, b, atol=1e-4) for a, b in zip(first, same, strict=True))
    for other in (parts(5, seed=2), parts(5, frame=4)):
        assert not any(np.allclose(a, b, atol=0.1) for a, b in zip(first, other, strict=True))


def test_bch_clears_up_to_twelve_errors():
    found = counts(6.0, frames=64, **{"decoder.iterations": 10})
    ldpc, bch = found["ldpc"], found["bch"]
    assert ((ldpc > 0) & (ldpc <= 12)).any()
    assert (ldpc > 12).any()
    assert np.array_equal(bch > 0, ldpc > 12)


def test_the_cores_sign_and_modes_do_not_change_the_counts():
    fixed = {"demapper.kind": "fixed"}
    plain = counts(5.2, **fixed)
    assert plain["ldpc"].any()
    assert np.array_equal(plain, counts(5.2, **fixed, **{"demapper.llr_sign": -1}))
    any_mode = counts(5.2, **fixed, **{"demapper.modulation": "any", "demapper.rotation": "any"})
    np.testing.assert_allclose(any_mode["demapper"], plain["demapper"], rtol=0.02)


def test_a_gain_error_hurts_only_a_word_length():
    def failures(kind, gain_error_db):
        return counts(6.5, gain_error_db=gain_error_db, **{"demapper.kind": kind})["ldpc"] > 0

    assert not failures("fixed", 0).any()
    for gain_error_db in (-55, 24):
        assert not failures("maxlog", gain_error_db).any()
        assert failures("fixed", gain_error_db).all()


def test_a_wrong_noise_level_changes_the_decoding_but_no_decision():
    right, wrong = counts(6), counts(6, noise_error_db=6)
    assert np.array_equal(right["demapper"], wrong["demapper"])
    assert not right["ldpc"].any()
    assert wrong["ldpc"].all()


@pytest.mark.parametrize("kind", ["maxlog", "exact"])
def test_demapping_again_decodes_what_more_iterations_do_not(kind):
    def failures(schedule):
        keys = {"modulation": "64qam", "demapper.kind": kind, "schedule": schedule}
        return np.count_nonzero(counts(9.0, frames=16, **keys)["ldpc"])

    assert failures("150") >= 12
    assert failures("25/75/50") <= 4


def test_a_schedule_runs_all_its_iterations_on_a_hopeless_frame():
    assert counts(0, frames=1, schedule="2/7/4")["iterations"][0] == 13


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"erasures": 0.1, "demapper.kind": "exact", "schedule": [25, 75]},
        {"channel": "echo", "echo_delay": 0.5, "miso": True, "demapper.modulation": "any"},
        {"channel": "tu6", "frame": "short", "rate": "1/3", "estimate_error_db": -6},
    ],
)
def test_the_recorded_keys_give_the_same_design(keys):
    config = T2LinkConfig.from_keys(keys)
    assert T2LinkConfig.from_keys(config.to_keys()).to_keys() == config.to_keys()
    assert config.to_keys()["decoder.kind"] == ("float" if "schedule" in keys else "fixed")


def test_a_transmitters_config_is_taken_whole():
    uk = {"standard": "dvb-t2", "profile": "base", "version": "1.1.1", "frame": "normal"}
    uk |= {"rotation": True, "extended": True, "miso": False, "papr": "off", "ti_blocks": 3}
    uk |= {"input_mode": "high-efficiency", "l1_modulation": "64qam", "frames": 2, "fft": "32k"}
    uk |= {"guard": "1/128", "pilot_pattern": "pp7", "modulation": "256qam", "rate": "2/3"}
    uk |= {"fec_blocks": 202, "data_symbols": 59}
    result = goldcell.ber(config=uk, channel="f1", cn=[17, 20], frames=3)
    assert [(point["frames"], point["fer"]) for point in result.points] == [(3, 1), (3, 0)]
    assert result.warnings == []
    with pytest.raises(goldcell.InputError, match="holds 202 FEC blocks"):
        goldcell.ber(config=uk, fec_blocks=203, cn=20)


def test_a_schedule_is_compared_with_the_same_decoder():
    keys = {"frame": "short", "demapper": {"kind": "maxlog"}, "against": {"schedule": "2/2"}}
    assert goldcell.ber(cn=30, frames=1, workers=1, **keys).config["decoder.kind"] == "float"
