"""A transmit stage on a port's stream or on a user's arrays, and its stimulus."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import as_blocks, as_rows
from goldcell.refmodel.base.framing import first_named, rows_of
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.chains.transmit_stages.config import StageConfig
from goldcell.refmodel.chains.transmit_stages.ports import Port, Values, random_data
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.code_choice import CodeChoice
from goldcell.refmodel.fec.frames import join_frames, split_frames

# Of a stimulus: each is drawn alone, and takes time and memory however short.
_MOST_FRAMES = 250_000


@dataclass(frozen=True)
class Rule:
    """What a stage does in one mode."""

    block: int
    """Values in an input block."""
    apply: Callable[[Values], Values]
    """On ``[block, value]``."""
    most_blocks: int = 1
    """In a frame. With 1, ``apply`` gets all frames at once, so it can carry state across them."""
    user: Mapping[str, int] = field(default_factory=dict)
    """The ``tuser`` that chooses this mode."""
    any_length: bool = False
    """Whether ``apply`` takes each value alone, so that blocks may have any length."""


Run = tuple[Rule, Values]
"""Blocks for one call of ``apply``."""


@dataclass(frozen=True)
class Stage:
    config: StageConfig
    rules: Sequence[Rule]
    default_frames: int = 6
    blocks_in: Callable[[int], int] = lambda frame: frame + 1
    """The blocks in each frame of the stimulus, where the rule allows several."""
    first_value: int | None = None
    """What every block must begin with."""

    def _stream(self, port: Port, runs: Sequence[Run]) -> tuple[Stream, int]:
        streams, saturated = [], 0
        for rule, blocks in runs:
            data, clipped = port.to_data(blocks)
            frames, saturated = len(blocks) if rule.most_blocks == 1 else 1, saturated + clipped
            user = {name: np.full(frames, value) for name, value in rule.user.items()}
            lengths = np.full(frames, blocks.size // (frames * port.per_word))
            streams.append(Stream(data, lengths, user))
        return Stream.concatenate(streams) if streams[1:] else streams[0], saturated

    def _runs_of_stream(self, stream: Stream) -> Iterator[Run]:
        port = self.config.ports[0]
        values, sizes = port.from_data(stream.data), stream.lengths * port.per_word
        rules = {tuple(rule.user.values()): rule for rule in self.rules}
        whole = not self.rules[1:] and self.rules[0].most_blocks == 1
        if self.rules[0].any_length:
            yield from ((self.rules[0], x[None]) for x in np.split(values, np.cumsum(sizes)[:-1]))
            return
        for index, (size, end) in enumerate(zip(sizes, np.cumsum(sizes), strict=True)):
            rule = rules.get(tuple(int(stream.user[name][index]) for name in self.rules[0].user))
            if rule is None or size % rule.block or size > rule.block * rule.most_blocks:
                raise InputError(f"input frame {index} has a wrong length or an unknown mode")
            if not whole:
                yield rule, values[end - size : end].reshape(-1, rule.block)
        if whole:
            yield self.rules[0], values.reshape(-1, self.rules[0].block)

    def _runs_of_arrays(self, arrays: Arrays, names: Sequence[str]) -> list[Run]:
        name, config, rule = first_named(arrays, *names), self.config, self.rules[0]
        values = config.ports[0].checked(name, as_blocks(name, arrays[name]))
        if isinstance(config, CodeChoice):
            rules = dict(zip(config.codes, self.rules, strict=True))
            frames = split_frames(config, {**arrays, name: values}, name, lambda c: rules[c].block)
            return [(rules[code], row[None]) for code, row in frames]
        if rule.any_length and values.size and (values.ndim > 1 or values.size % rule.block):
            return [(rule, as_rows(values))]
        if not len(values := rows_of(name, values, rule.block, "block")):
            raise InputError(f"{name} is empty")
        if 1 < rule.most_blocks < len(values):
            raise InputError(f"{name} has {len(values)} blocks; a frame holds {rule.most_blocks}")
        if self.first_value is not None and (lost := values[:, 0] != self.first_value).any():
            raise InputError(
                f"packet {lost.argmax()} of {name} does not begin with {self.first_value:#x}"
            )
        return [(rule, values)]

    def model(self, stream: Stream) -> StreamResult:
        runs = [(rule, rule.apply(blocks)) for rule, blocks in self._runs_of_stream(stream)]
        return StreamResult(self._stream(self.config.ports[1], runs)[0])

    def to_stream(self, arrays: Arrays, names: Sequence[str]) -> tuple[Stream, Mapping[str, int]]:
        stream, saturated = self._stream(self.config.ports[0], self._runs_of_arrays(arrays, names))
        return stream, {"input_cell": saturated} if saturated else {}

    def model_arrays(self, arrays: Arrays, names: Sequence[str], output: str) -> ArrayResult:
        made = [rule.apply(blocks) for rule, blocks in self._runs_of_arrays(arrays, names)]
        return ArrayResult({output: join_frames([x[0] for x in made]) if made[1:] else made[0]})

    def _drawn(self, seed: int, frame: int, words: int) -> dict[str, Ints]:
        """Random, but for the second to fourth frames: all ones, all zeros, ones at the ends."""
        port = self.config.ports[0]
        data = random_data(port, frame_rng(seed, frame), words)
        # A constant frame would not test an interleaver on more blocks than the last one had.
        if frame in (1, 2, 3) and self.rules[0].most_blocks == 1:
            for item in port.fields:
                data[item.name][:] = item.format.max_raw if frame == 1 else 0
                if frame == 3:
                    data[item.name][[0, -1]] = (item.format.max_raw + 1) // 2, 1
        return data

    def stimulus(self, seed: int, words: int | None) -> Stream:
        """Whole frames: by default, enough for a random one in every mode."""
        port, runs, total = self.config.ports[0], [], 0
        longest = max(rule.block * rule.most_blocks for rule in self.rules) // port.per_word
        if words and words > (most := _MOST_FRAMES * longest):
            raise InputError(
                f"--words may be up to {most:,} with {longest:,} in a frame, not {words:,}; "
                "make several sets, each with its own --seed"
            )
        for frame, rule in enumerate(itertools.cycle(self.rules)):
            size = min(self.blocks_in(frame), rule.most_blocks) * rule.block // port.per_word
            blocks = port.from_data(self._drawn(seed, frame, size)).reshape(-1, rule.block)
            if self.first_value is not None:
                blocks[:, 0] = self.first_value
            runs.append((rule, blocks))
            total += size
            if total >= words if words else frame + 2 >= self.default_frames + len(self.rules):
                break
        return self._stream(port, runs)[0]
