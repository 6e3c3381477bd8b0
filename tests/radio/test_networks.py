"""Single-frequency networks at their worst: sites in antiphase, and echoes that pilots alias."""

import numpy as np
import pytest
from support import signal_cases as cases
from support import signal_impairments as air

PP8 = cases.T2 | {"fft": "8k", "pilot_pattern": "pp8", "data_symbols": 20, "fec_blocks": 30}


def sites(sent, keys):
    return [cases.transmit(sent, **keys, miso=True, group=group) / 2**0.5 for group in (1, 2)]


@pytest.mark.parametrize(
    ("fft", "guard", "pattern", "symbols", "cn_db", "inverted"),
    [
        ("1k", "1/16", "pp3", 40, 3, True),
        ("2k", "1/8", "pp1", 20, 25, False),
        ("8k", "1/32", "pp4", 10, 25, True),
        ("32k", "1/128", "pp4", 3, 3, False),
    ],
)
def test_miso_sites_that_cancel_p1(fft, guard, pattern, symbols, cn_db, inverted):
    keys = {"fft": fft, "guard": guard, "pilot_pattern": pattern, "data_symbols": symbols}
    keys |= {"modulation": "qpsk", "fec_blocks": 4, "ti_blocks": 1, "l1_modulation": "bpsk"}
    sent = air.packets(50)
    first, second = sites(sent, cases.T2 | keys)
    assert not (first - second)[:2048].any()
    samples = air.resample((first - second)[5000:], 1 + 40e-6)
    samples = air.shifted(samples.conj() if inverted else samples, 0.031)
    result, numbers = cases.receive(air.with_noise(samples, 1.11 * 10 ** (-cn_db / 10)), sent)
    assert np.array_equal(numbers, np.arange(19, 50))
    assert (result.inverted, result.mer_db) == (inverted, pytest.approx(cn_db, abs=0.5))


def assert_loses_little(samples, sent, **options):
    samples = air.with_noise(samples, air.noise_for(20, PP8, 6817))
    result, numbers = cases.receive(samples, sent, **options)
    assert (len(numbers), result.packet_errors) == (len(sent), 0)
    assert result.mer_db > 19.2


@pytest.mark.parametrize(
    ("delay", "estimator"),
    [(1365, "wiener"), (1372, "wiener"), (1372, "wiener-2d"), (1800, "wiener"), (2030, "wiener")],
)
def test_an_echo_within_pp8s_guard_but_beyond_its_pilots_reach(delay, estimator):
    """They reach 8192 / 6 samples, where an echo looks like the main path."""
    sent = air.packets(130)
    samples = air.with_echo(cases.transmit(sent, **PP8 | {"guard": "1/4"}), delay, 0.7j)
    assert_loses_little(samples, sent, estimator=estimator)


@pytest.mark.parametrize("delay", [683, 687, 820, 1010])
def test_a_miso_site_beyond_pp8s_reach(delay):
    first, second = sites(sent := air.packets(130), PP8)
    assert_loses_little(np.pad(first, (0, delay)) + np.pad(second, (delay, 0)), sent)


def test_such_an_echo_may_drift():
    sent = air.packets(400)
    clean = cases.transmit(sent, **PP8 | {"guard": "1/4", "data_symbols": 110, "fec_blocks": 150})
    late = air.shifted(np.pad(clean, (1800, 0)), 2 / air.RATE)
    assert_loses_little((np.pad(clean, (0, 1800)) + 0.5 * late) / 1.25**0.5, sent)
