"""The convolutional encoder as a stage. A frame has any number of blocks, and its own rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import as_bits
from goldcell.refmodel.base.config import integer, key, or_auto
from goldcell.refmodel.base.framing import first_named, stored_lengths
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Field
from goldcell.refmodel.chains.transmit_stages.config import StageConfig
from goldcell.refmodel.chains.transmit_stages.ports import BitPort, Port, Values
from goldcell.refmodel.chains.transmit_stages.stage import Rule, Run, Stage
from goldcell.refmodel.fec.frames import join_frames
from goldcell.refmodel.fec.viterbi.code import ConvolutionalCode
from goldcell.refmodel.fec.viterbi.encoder import encode
from goldcell.refmodel.fec.viterbi.model import frame_rates

_ENDLESS = 1 << 40
# Frames that end before the register has filled, between long ones.
_BLOCKS = (400, 1, 97, 2, 1000, 3)


@dataclass(frozen=True, kw_only=True)
class ConvolutionalEncoderConfig(StageConfig, ConvolutionalCode):
    word_bits: int | None = key(
        None, or_auto(integer(1, 8)), "bits in an output word; auto is one for each generator"
    )

    @property
    def ports(self) -> tuple[Port, Port]:
        return BitPort(1), BitPort(self.word_bits or len(self.taps))

    @property
    def user_fields(self) -> tuple[Field, ...]:
        return self.mode_fields


@dataclass(frozen=True)
class _Encoder(Stage):
    config: ConvolutionalEncoderConfig

    def _runs_of_arrays(self, arrays: Arrays, names: Sequence[str]) -> list[Run]:
        name = first_named(arrays, *names)
        bits = as_bits(name, arrays[name])
        if bits.ndim > 2 or not bits.size:
            raise InputError(f"{name} must be a stream or have a row for each frame: {bits.shape}")
        # Rows of one bit or of one block are a stream, and no frames.
        is_stream = bits.shape[1:] in ((), (1,), *((rule.block,) for rule in self.rules))
        frames = (
            [bits.ravel()]
            if is_stream and np.size(arrays.get("rate", 0)) == 1
            else list(np.atleast_2d(bits))
        )
        if "lengths" in arrays:
            lengths = stored_lengths(arrays, name, bits.size, bits.size, "bits")
            frames = np.split(bits.ravel(), np.cumsum(lengths[:-1]))
        rules, runs = dict(zip(self.config.rates, self.rules, strict=True)), []
        for rate, frame in zip(frame_rates(self.config, arrays, len(frames)), frames, strict=True):
            if len(frame) % (block := rules[rate].block):
                raise InputError(
                    f"a frame of {name} at rate {rate} must have a multiple of {block} bits, "
                    f"which complete the pattern and a word, not {len(frame)}"
                )
            runs.append((rules[rate], frame.reshape(-1, block)))
        return runs

    def model_arrays(self, arrays: Arrays, names: Sequence[str], output: str) -> ArrayResult:
        made = [rule.apply(blocks) for rule, blocks in self._runs_of_arrays(arrays, names)]
        if not made[1:]:
            return ArrayResult({output: made[0]})
        coded = np.concatenate(made) if "lengths" in arrays else join_frames(made)
        return ArrayResult({output: coded, "lengths": np.array([*map(len, made)])})


def convolutional_encoder(config: ConvolutionalEncoderConfig) -> Stage:
    """A block is the fewest bits that complete both a period of the puncturing and a word."""

    def coded(rate: str, blocks: Values) -> Values:
        return encode(config, rate, blocks.ravel())

    word, rates = config.ports[1].per_word, config.rates
    rules = [
        Rule(config.patterns[x].steps_to_fill(word), partial(coded, x), _ENDLESS, config.mode_of(x))
        for x in rates
    ]

    def blocks_in(frame: int) -> int:
        return _BLOCKS[frame // len(rates) % len(_BLOCKS)]

    return _Encoder(config, rules, len(_BLOCKS) * len(rates) + 1 - len(rates), blocks_in)
