import numpy as np
import pytest
from support import signal_cases as cases
from support import signal_impairments as air

import goldcell
from goldcell.refmodel.transport.packets import NULL_PACKET

both = pytest.mark.parametrize("standard", cases.KINDS)


def together(standard, first, second, sent, cn_db=(20, 20)):
    cases.noisy(standard, second, cn_db[1], 1).tofile("other.cf32")
    return cases.receive(cases.noisy(standard, first, cn_db[0]), sent, combine="other.cf32")


@both
def test_two_recordings_that_fail_alone_combine(standard, cli):
    (sent, samples), frame = cases.clean(standard), cases.KINDS[standard][1]
    cn_db = {"dvb-t2": 4, "dvb-t": 6}[standard]
    other = air.shifted(air.resample(samples[frame + 999 :], 1 + 20e-6), 0.003)
    cases.noisy(standard, other, cn_db, 1).astype("F").tofile("other.cf32")
    result, numbers = cases.receive(
        cases.noisy(standard, samples, cn_db), sent, combine="other.cf32"
    )
    assert np.isin(cases.whole_from(standard, 2.01), numbers).all()
    assert len(np.intersect1d(numbers, np.arange(40))) < 20
    assert [round(seen["clock_offset_ppm"] / 10) for seen in result.recordings] == [0, 2]
    cli.refuses("rx air.cf32 out.ts --combine ./air.cf32", "twice")


@both
@pytest.mark.parametrize("fault", ["fade", "slip"])
@pytest.mark.parametrize("order", [1, -1])
def test_one_good_recording_bridges_the_others_gap(standard, fault, order):
    (sent, samples), at = cases.clean(standard), int(1.5 * cases.KINDS[standard][1])
    filling = np.zeros(25_000 * (fault == "fade"), "F")
    spoilt = np.concatenate([samples[:at], filling, samples[at + 25_000 :]])
    result, numbers = together(standard, *[samples, spoilt][::order], sent)
    assert np.array_equal(numbers, cases.whole_from(standard, 0))
    assert result.warnings == []


@pytest.mark.parametrize("order", [1, -1])
def test_superframes_of_mostly_null_packets_are_told_apart(order):
    sent = air.packets(30)
    stream = np.tile(NULL_PACKET, (1500, 1))
    stream[np.sort(np.random.default_rng(0).choice(1500, 30, replace=False))] = sent
    samples = cases.transmit(stream, **cases.T)
    pair = [samples, samples[int(4.4 * cases.T_FRAME) :]][::order]
    result, numbers = together("dvb-t", *pair, sent, (12, 25)[::order])
    assert (len(numbers), result.warnings) == (30, [])
    assert result.cn_db > 14


@both
def test_another_signal_or_none_is_left_out(standard):
    sent, samples = cases.clean(standard)
    other = cases.transmit(air.packets(len(sent), 9), **cases.KINDS[standard][0])
    for second, named in ((other, "another signal"), (0 * samples, "nothing was received")):
        result, numbers = together(standard, samples, second, sent)
        assert np.array_equal(numbers, cases.whole_from(standard, 0))
        assert named in result.warnings[0]


def test_a_copy_adds_nothing_to_the_cn():
    samples = cases.noisy("dvb-t2", cases.clean("dvb-t2")[1], 15)
    for name in ("a.cf32", "b.cf32"):
        samples.tofile(name)
    result = goldcell.rx("a.cf32", "out.ts", combine="b.cf32")
    assert result.cn_db == pytest.approx(15, abs=0.2)
    assert "another's noise" in result.warnings[0]
