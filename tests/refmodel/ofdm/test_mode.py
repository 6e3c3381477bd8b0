"""The OFDM modes: their sizes and times, and those that are refused."""

import pytest

from goldcell.errors import InputError
from goldcell.refmodel.ofdm.mode import OfdmMode

UK = OfdmMode(fft="32k", guard="1/128", extended=True, data_symbols=59)


def test_uk_mode_has_the_sizes_of_gnu_radio():
    assert (UK.pattern, UK.symbols, UK.carriers) == ("pp7", 60, 27841)
    assert UK.data_cells + UK.l1_cells == 1_639_268
    assert UK.data_cells // 8100 == 202
    assert UK.frame_seconds * 64e6 / 7 == pytest.approx(3_966_976 / 2)
    assert (UK.useful_seconds, UK.guard_seconds) == pytest.approx((3584e-6, 28e-6))


def test_l1_post_is_rounded_up_to_fill_the_p2_symbols():
    assert OfdmMode(fft="2k", l1_modulation="bpsk").l1_cells == 1840 + 1504


@pytest.mark.parametrize(("bandwidth", "hz"), [(8, 1116.07), (7.0, 976.56), ("1.7", 225.23)])
def test_carrier_spacing_follows_the_bandwidth(bandwidth, hz):
    assert OfdmMode(bandwidth=bandwidth).carrier_spacing_hz == pytest.approx(hz, abs=0.01)


@pytest.mark.parametrize(("fft", "step"), [("2k", 1), ("8k", 1), ("32k", 2)])
def test_auto_is_the_longest_frame(fft, step):
    mode = OfdmMode(fft=fft)
    assert mode.frame_seconds <= 0.25 < mode.frame_seconds + step * mode.symbol_seconds


def test_keys_are_read_as_typed_and_written_back():
    mode = OfdmMode.from_keys({"FFT": "16K", "pilot-pattern": "PP8", "guard": "1/4"})
    assert (mode.fft, mode.pattern) == ("16k", "pp8")
    assert OfdmMode.from_keys(mode.to_keys()) == mode


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"fft": "64k"}, "fft must be 1k, 2k, 4k, 8k, 16k or 32k"),
        ({"bandwidth": 333}, "0.1 to 175, or with a unit"),
        ({"fft": "1k"}, "guard of 1k SISO must be 1/16, 1/8 or 1/4"),
        ({"guard": "1/4", "miso": True}, "guard of 8k MISO must be"),
        ({"pilot_pattern": "pp1"}, "must be pp4 or pp7, not 'pp1'"),
        ({"fft": "4k", "extended": True}, "need fft 8k, 16k or 32k"),
        ({"data_symbols": 6}, "from 7 to 268"),
        ({"data_symbols": 269}, "from 7 to 268"),
        ({"fft": "32k", "data_symbols": 4}, "an odd number from 3 to 65"),
        ({"fft": "32k", "profile": "lite"}, "2k, 4k, 8k or 16k"),
        ({"guard": "1/4", "pilot_pattern": "pp8", "profile": "lite"}, "must be pp1"),
    ],
)
def test_mode_that_the_standard_lacks_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        OfdmMode(**keys)
