"""``scheme=etfm`` in the link."""

import numpy as np
import pytest

import goldcell
from goldcell.errors import InputError
from goldcell.link.protocol import Batch
from goldcell.link.t2 import T2LinkConfig

SHORT = {"frame": "short", "modulation": "16qam", "rate": "5/6", "scheme": "etfm"}


def counts(cn_db, frames=2, **keys):
    return Batch(T2LinkConfig.from_keys(SHORT | keys), 1, cn_db, range(frames)).run()


def ber(**keys):
    return goldcell.ber(cn=24, frames=2, workers=1, **SHORT | keys)


@pytest.mark.parametrize("kind", ["fixed", "maxlog", "exact", "genie"])
def test_mixing_survives_erasures_that_plain_qam_does_not(kind):
    keys = {"erasures": 0.2, "demapper.kind": kind}
    mixed = counts(25, **keys)
    assert mixed["demapper"].all()
    assert not mixed["ldpc"].any()
    assert counts(25, angle=0, **keys)["ldpc"].all()


def test_at_angle_0_it_is_plain_qam_frame_for_frame():
    keys = {"channel": "rayleigh", "demapper.kind": "maxlog"}
    plain = counts(14, scheme="qam", rotation=False, **keys)
    assert np.array_equal(counts(14, angle=0, **keys), plain)


def test_at_t2s_angle_it_has_the_raw_errors_of_rotation():
    keys = {"erasures": 0.15, "demapper.kind": "maxlog", "decoder.iterations": 1, "frames": 30}
    rotated = counts(19, scheme="qam", **keys)["demapper"].mean()
    assert counts(19, angle=16.8, **keys)["demapper"].mean() == pytest.approx(rotated, rel=0.03)
    assert counts(19, **keys)["demapper"].mean() < 0.97 * rotated


@pytest.mark.parametrize(
    "keys",
    [
        {"standard": "dvb-ngh", "rate": "8/15", "modulation": "256qam"},  # an odd block
        {"channel": "p1", "fft": "2k", "guard": "1/8", "fec_blocks": 5},
        {"channel": "rayleigh", "miso": True, "antennas": 2},
        {"channel": "rayleigh", "schedule": "1/9", "demapper.kind": "exact"},
        {"demapper.modulation": "any", "angle": -100, "channel": "rayleigh"},
    ],
    ids=str,
)
def test_the_rest_of_the_chain(keys):
    raw, ldpc, _, _ = counts(18, 1, **keys)[0]
    assert raw > 0 == ldpc


def test_against_rotation_with_a_sweep_of_the_angle():
    result = ber(erasures=0.2, angle=15, against={"scheme": "qam"}, sweep="angle=0,auto")
    assert [curve.points[0]["fer"] for curve in (result, *result.sweep)] == [0, 1, 0]
    assert [curve.config["angle"] for curve in (result, *result.sweep)] == [15, 0, "auto"]
    assert "rotation" not in result.config
    assert result.against.config["rotation"] is True
    assert not {"scheme", "angle"} & set(result.against.config)
    assert result.warnings == []
    assert goldcell.ber(cn=24, frames=2, workers=1, config=result.config).points == result.points


def test_a_key_of_the_other_scheme_is_warned_of():
    assert ber(rotation=False).warnings[0].endswith(": rotation")
    assert ber(scheme="qam", angle=3).warnings[0].endswith(": angle")
    assert ber(demapper={"rotation": False}).warnings[0].endswith(": demapper.rotation")
    assert ber(scheme="qam", demapper={"angle": 3}).warnings[0].endswith(": demapper.angle")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"scheme": "etmf"}, "scheme must be qam or etfm.*alamouti.*esm-ph"),
        ({"angle": 400}, "angle must be a number from -360 to 360"),
        ({"demapper.angle": 5}, "demapper.angle differs from angle=auto"),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(InputError, match=cause):
        ber(**keys)
