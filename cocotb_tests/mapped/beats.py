"""From our input stream to the beats on a user's port, and from its beats to our words."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from goldcell.cocotb_tests.mapped.coding import FieldWires, Rows, get_bits, put_bits
from goldcell.cocotb_tests.mapped.port_map import Side
from goldcell.cocotb_tests.mapped.wiring import Levels, Wiring
from goldcell.refmodel.base.arrays import Longs, Mask
from goldcell.refmodel.base.streams import Ints, Stream
from goldcell.vectors.judge.comparison_rules import PADDING, TLAST
from goldcell.vectors.judge.word_table import WordTable, last_words
from goldcell.vectors.sets.packing import lanes


class Framing:
    """Where the words of frames lie in beats. Each frame begins a new beat."""

    def __init__(self, lengths: Ints, side: Side) -> None:
        self.side, self.words = side, np.asarray(lengths, np.int64)
        self.slots = -(-self.words // side.words_per_beat) * side.words_per_beat
        """Each frame's words, with the padding of its last beat."""
        self.beats = self.slots // side.words_per_beat * side.beats_per_word
        self.ends = np.cumsum(self.beats)
        padding = self.slots - self.words
        self.word_slots = np.arange(self.words.sum()) + np.repeat(
            np.cumsum(padding) - padding, self.words
        )

    def marks(self, key: str) -> Longs:
        last = last_words(self.beats).astype(np.int64)
        return last if key == "last" else np.roll(last, 1)

    def keeps(self, bits: int) -> Longs:
        """``[beat, bit]``"""
        used = np.zeros(self.slots.sum(), np.int64)
        used[self.word_slots] = 1
        by_beat = used.reshape(-1, bits, self.side.words_per_beat // bits)[:, :, 0]
        return np.repeat(by_beat, self.side.beats_per_word, axis=0)


def row_bytes(wiring: Wiring) -> int:
    """In whole 32-bit words, as a simulator writes them."""
    return -(-wiring.ports.width // 32) * 4


def input_beats(wiring: Wiring, stream: Stream) -> Rows:
    framing, side = Framing(stream.lengths, wiring.map.input), wiring.input
    stream = wiring.equaliser.on_port(stream) if wiring.equaliser else stream
    rows = np.zeros((framing.beats.sum(), row_bytes(wiring)), np.uint8)
    for wires in (*side.data, *side.user):
        field = wires.field
        if wires in side.data:
            values = np.zeros((framing.slots.sum(), field.count), np.int64)
            values[framing.word_slots] = lanes(stream.data[field.name], field)
        else:
            values = np.repeat(lanes(stream.user[field.name], field), framing.beats, axis=0)
        with wiring.map.at("input", "fields", field.name):
            wires.put(rows, values)
    for key in ("first", "last"):
        for bit, level in side.signals[key].items():
            put_bits(rows, [bit], framing.marks(key) ^ (1 - level))
    if side.keep:
        for bit, column in zip(side.keep, framing.keeps(len(side.keep)).T, strict=True):
            put_bits(rows, [bit], column)
    return rows


@dataclass(frozen=True)
class Record:
    """The ports at each beat or strobe."""

    rows: Rows
    unknown: Rows

    def __getitem__(self, beats: slice | Ints) -> "Record":
        return Record(self.rows[beats], self.unknown[beats])

    def __len__(self) -> int:
        return len(self.rows)

    def holds(self, levels: Levels) -> Longs:
        """1 or 0, and -1 where X or Z leaves it open."""
        result = np.ones(len(self), np.int64)
        for bit in levels:
            result[get_bits(self.unknown, [bit]) == 1] = -1
        for bit, level in levels.items():
            result[(get_bits(self.rows, [bit]) != level) & (get_bits(self.unknown, [bit]) == 0)] = 0
        return result

    def any_set(self, mask: int) -> tuple[Longs, Mask]:
        """Whether any of these bits is 1, and whether any is X or Z, as a field of one lane."""
        chosen = np.frombuffer(mask.to_bytes(self.rows.shape[1], "little"), np.uint8)
        ones, unknown = ((x & chosen).any(axis=1).reshape(-1, 1) for x in (self.rows, self.unknown))
        return ones.astype(np.int64), unknown

    def read(self, wires: FieldWires) -> tuple[Longs, Mask]:
        return wires.get(self.rows, self.unknown)


class OutputReader:
    def __init__(self, wiring: Wiring, expected: Stream, lengths: Ints) -> None:
        """``lengths`` are the words that the core gives for each frame."""
        self.wiring, self.expected = wiring, expected
        self.framing = Framing(lengths, wiring.map.output)

    def _per_frame(self, wires: FieldWires, record: Record, words: int) -> tuple[Longs, Mask]:
        """In a pass that was cut short, what has not come yet cannot be wrong."""
        values = lanes(self.expected.user[wires.field.name], wires.field).astype(np.int64)
        unknown = np.zeros(values.shape, bool)
        values[: len(record)], unknown[: len(record)] = record.read(wires)
        frames = np.repeat(np.arange(len(values)), self.framing.words)[:words]
        return values[frames], unknown[frames]

    def table(self, beats: Record, statuses: Record) -> WordTable:
        framing, side = self.framing, self.framing.side
        beats = beats[: len(beats) - len(beats) % side.beats_per_word]
        closing = (framing.word_slots // side.words_per_beat + 1) * side.beats_per_word - 1
        words = int(np.searchsorted(closing, len(beats)))
        slots, closing = framing.word_slots[:words], closing[:words]
        found = {}
        for wires in self.wiring.output.data:
            values, unknown = beats.read(wires)
            found[wires.field.name] = values[slots], unknown[slots]
        for wires in self.wiring.output.user:
            if wires.rule.at == "every":
                found[wires.field.name] = beats[closing].read(wires)
            else:
                places = framing.ends - (1 if wires.rule.at == "last" else framing.beats)
                reached = beats[places[places < len(beats)]]
                found[wires.field.name] = self._per_frame(wires, reached, words)
        for wires in self.wiring.status.user:
            found[wires.field.name] = self._per_frame(wires, statuses, words)
        if padding := self.wiring.padding:
            found[PADDING] = beats[closing].any_set(padding)
        columns: dict[str, Ints] = {name: values for name, (values, _) in found.items()}
        # The markers are checked beat by beat, in `wrong_markers`.
        columns[TLAST] = last_words(framing.words)[:words, None]
        return WordTable(columns, {name: x for name, (_, x) in found.items() if x.any()})

    def wrong_markers(self, beats: Record, keys: list[str]) -> Iterator[str]:
        side, framing = self.wiring.output, self.framing
        checks = [(key, side.signals[key], framing.marks(key)) for key in keys if side.signals[key]]
        if side.keep:
            columns = zip(side.keep, framing.keeps(len(side.keep)).T, strict=True)
            checks += [("keep", {bit: 1}, column) for bit, column in columns]
        for key, levels, due in checks:
            got = beats.holds(levels)
            if len(wrong := np.flatnonzero(got != due[: len(beats)])):
                beat, name = int(wrong[0]), " & ".join(getattr(framing.side, key))
                frame = int(np.searchsorted(framing.ends, beat, side="right"))
                place = beat - framing.ends[frame] + framing.beats[frame]
                state = {-1: "is X or Z", 0: "is missing", 1: "comes"}[int(got[beat])]
                yield (
                    f"the marker `{key}` ({name}) {state} at beat {place} of frame {frame}, "
                    f"which has {framing.beats[frame]} beats"
                )
