"""Whatever its keys, a core's stimulus and its model's answer fit its ports."""

import contextlib
import re

import numpy as np
import pytest

from goldcell.cores import core_names, find_core
from goldcell.errors import InputError
from goldcell.vectors.sets.packing import check_stream


def some_value(kind, rng):
    """A choice or a limit that the kind names, or else a small number."""
    named = [word for word in re.split(r"[,\s]+", kind.allowed) if kind.accepts(word)]
    small = [number for number in range(17) if kind.accepts(number)]
    values = small if small and (not named or rng.random() < 0.5) else named
    return values[rng.integers(len(values))] if values else None


def some_config(core, seed):
    rng, known = np.random.default_rng(seed), core.config.key_info()
    config = core.config()
    for name in rng.permutation(list(known)):
        value = some_value(known[name].kind, rng)
        if value is not None and rng.random() < 0.6:
            # A value that does not go with the earlier ones is left out.
            with contextlib.suppress(InputError):
                config = core.config.from_keys(config.to_keys() | {name: value})
    return config


def assert_fits(core, config, seed=1):
    stimulus = core.stimulus(config, seed, None)
    check_stream(config.input_layout, stimulus, f"{config}: input")
    check_stream(config.output_layout, core.model(config, stimulus).output, f"{config}: output")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("name", core_names())
def test_with_random_keys(name, seed):
    core = find_core(name)
    assert_fits(core, some_config(core, seed), seed)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rule", ["offset", "normalised"])
def test_with_an_ldpc_channel_limit_wider_than_the_port(rule, sign):
    core = find_core("ldpc-decoder")
    keys = {"frame": "short", "iterations": 2, "llr_bits": 3, "message_bits": 7, "channel_limit": 9}
    config = core.config(rule=rule, llr_sign=sign, **keys)
    assert config.arithmetic.channel_limit > -config.llr_format.min_raw
    assert_fits(core, config)
