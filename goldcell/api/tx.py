"""A transport stream to the samples of a DVB-T or DVB-T2 signal."""

import math
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from goldcell.api.job import file_keys
from goldcell.api.option_checks import checked_path, checked_seed, optional_path, tell
from goldcell.api.options import SEED, ConfigSource, Pathlike, Progress
from goldcell.api.signal_options import (
    check_room,
    checked_format,
    checked_rate,
    idle_warnings,
    recorded,
)
from goldcell.errors import InputError
from goldcell.records import Keys
from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.base.config import (
    Config,
    flag,
    flatten_keys,
    key,
    one_of,
    or_auto,
    parsed_keys,
    part_of,
)
from goldcell.refmodel.base.streams import Columns
from goldcell.refmodel.chains.receiver.taps import MOST_CELLS
from goldcell.refmodel.chains.transmitter.dvbt import TTransmitter
from goldcell.refmodel.chains.transmitter.t2 import T2Transmitter
from goldcell.refmodel.channel.cells import fading_gains, frame_rng, noise_var_of
from goldcell.refmodel.channel.impairments import (
    CELL_CHANNELS,
    CELL_GAINS,
    Impairments,
    through_links,
)
from goldcell.refmodel.ofdm.mode import sample_seconds
from goldcell.refmodel.ofdm.signals import Signal, T2Signal, TSignal, signal_type
from goldcell.refmodel.transport.pacing import Padder
from goldcell.refmodel.transport.packets import PacketSupply
from goldcell.results import Result
from goldcell.runtime.threads import overlapped, plain_blas
from goldcell.vectors.io.iq_writer import IqWriter
from goldcell.vectors.io.numpy_files import dump_npz
from goldcell.vectors.io.safe_write import check_folder, growing_files
from goldcell.vectors.io.streamed_files import PIPE, name_of, opened_stream, refuse_inputs
from goldcell.vectors.io.ts_stream import TsReader

STAGES_NAME = "stages.npz"

_SUFFIXES = {"both": ("", "_tx2"), "sum": ("", "_tx2"), 1: ("",), 2: ("_tx2",)}
_PILOT_BOOST = 1.1  # about; it sets only the level of 8-bit samples


@dataclass(frozen=True, kw_only=True)
class Groups(Config):
    group: str | int | None = key(
        None,
        or_auto(one_of(*_SUFFIXES)),
        "MISO's transmitters; sum has each at half power; auto is both, or sum with a channel",
    )


@dataclass(frozen=True, kw_only=True)
class Pacing(Config):
    pad: bool = key(
        True, flag(), "keep the pace of a stream's PCRs; false sends its packets back to back"
    )


@dataclass(frozen=True, kw_only=True)
class TxResult(Result):
    config: Keys
    samples: int
    sample_rate: float
    sample_format: str
    scale: float
    """The factor from the signal at its ``cf32`` level to the values in the file."""
    clipped: int
    """How many values were clipped."""
    packets: int
    """Packets of the stream that were sent."""
    null_packets: int
    """Those that were added to keep the stream's pace, and to fill the last frame."""
    bit_rate: float
    """The rate at which the mode carries the stream."""
    signal_seconds: float
    """The signal's length."""
    seconds: float
    """The time taken."""
    warnings: list[str]
    files: list[Path]


def _group_of(signal: Signal, impairments: Impairments, group: str | int | None) -> str | int:
    if not (isinstance(signal, T2Signal) and signal.ofdm.miso):
        if group not in (None, 1):
            raise InputError(f"group={group} needs miso=true")
        return 1
    is_clean = impairments.to_keys() == Impairments().to_keys()
    if group == "both" and not is_clean:
        raise InputError("group=both writes clean signals; with a channel, set group=sum, 1 or 2")
    return group or ("both" if is_clean else "sum")


class _Run:
    """One transmission, which keeps the stages of its start if asked to."""

    def __init__(self, signal: Signal, impairments: Impairments, seed: int, dump: bool) -> None:
        self.sender = TTransmitter(signal) if isinstance(signal, TSignal) else T2Transmitter(signal)
        self._impairments, self._seed, self._room = impairments, seed, MOST_CELLS if dump else 0
        self.kept: list[Columns] = []
        self.pieces = 0

    def samples(self, stages: Columns, suffixes: tuple[str, ...]) -> list[Cells]:
        """The second thread's half of the work, from a frame's cells on."""
        stages |= self.sender.frame(stages["cells"], self.pieces)
        keeps = self._room > 0 and (not self.kept or stages["cells"].size <= self._room)
        self._room = self._room - stages["cells"].size if keeps else 0
        sent = stages
        if self._impairments.channel in CELL_CHANNELS:
            sent, rng = dict(stages), frame_rng(self._seed, self.pieces, CELL_GAINS)
            for suffix in suffixes:
                shape = stages["carriers"].shape
                gains = fading_gains(
                    rng, shape, str(self._impairments.channel), self._impairments.erasures
                )
                stages["gains" + suffix] = gains
                sent["carriers" + suffix] = gains * stages["carriers" + suffix]
        self.pieces += 1
        self.kept += [stages] * keeps
        return [self.sender.samples(sent, suffix, keeps) for suffix in suffixes]

    def write_stages(self, folder: Path) -> Path:
        arrays = {
            name: np.concatenate([s.pop(name) for s in self.kept]) for name in [*self.kept[0]]
        }
        with growing_files(folder, [STAGES_NAME]) as files:
            dump_npz(files[STAGES_NAME], arrays, signed=False)
        return folder / STAGES_NAME


def _apart(pairs: Iterator[list[Cells]]) -> list[Iterator[Cells]]:
    """Each signal of the pairs by itself. ``itertools.tee`` would hold on to dozens of frames."""
    queues: list[deque[Cells]] = [deque(), deque()]

    def one(own: deque[Cells]) -> Iterator[Cells]:
        while True:
            if not own:
                if (pair := next(pairs, None)) is None:
                    return
                for queue, part in zip(queues, pair, strict=True):
                    queue.append(part)
            yield own.popleft()

    return [one(queue) for queue in queues]


def _signal_and_keys(
    config: ConfigSource, words: Mapping[str, Any]
) -> tuple[Signal, dict[str, Any]]:
    keys = file_keys(config, ()) | flatten_keys(words, ())
    kind = signal_type(keys)
    known = kind.key_info() | Impairments.key_info() | Groups.key_info() | Pacing.key_info()
    keys = parsed_keys(keys, known, "dvb-t key" if kind is TSignal else "key")
    return part_of(TSignal, keys) if kind is TSignal else T2Signal.from_keys(keys), keys


def tx(
    ts: Pathlike,
    out: Pathlike,
    /,
    *,
    format: str | None = None,
    sample_rate: float | None = None,
    lp: Pathlike | None = None,
    dump: Pathlike | None = None,
    seed: int = SEED,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> TxResult:
    """Modulate the transport stream ``ts`` into the recording ``out``. ``-`` is a pipe."""
    start, seed = time.perf_counter(), checked_seed(seed)
    signal, parsed = _signal_and_keys(config, keys)
    impairments = part_of(Impairments, parsed)
    group = _group_of(signal, impairments, part_of(Groups, parsed).group)
    suffixes, own_rate = _SUFFIXES[group], float(1 / sample_seconds(signal.bandwidth))
    rate = checked_rate(sample_rate) or own_rate
    sources = [checked_path("IN", ts), *([] if lp is None else [checked_path("--lp", lp)])]
    streams = len(signal.priorities) if isinstance(signal, TSignal) else 1
    if len(sources) > streams:
        raise InputError("--lp needs standard=dvb-t and hierarchy=1, 2 or 4")
    if sources.count(PIPE) > 1:
        raise InputError("only one stream can come from standard input")
    outputs = suffixes if group == "both" else ("",)
    writer = IqWriter(checked_path("OUT", out), checked_format(format), outputs)
    refuse_inputs(writer.paths, sources)
    if isinstance(signal, TSignal) and signal.primed is None:
        signal = replace(signal, primed=writer.type.size == 2)
    folder = optional_path("--dump", dump)
    if folder:
        check_folder(folder, [STAGES_NAME])

    run = _Run(signal, impairments, seed, folder is not None)
    shape = run.sender.shape
    check_room(impairments, own_rate * shape.carriers / shape.size, rate)
    links = impairments.links(shape, own_rate, len(suffixes), seed)
    cn_db = impairments.cn_db
    noise_var = 0.0 if cn_db is None else noise_var_of(cn_db) * shape.noise_scale * rate / own_rate
    rms = math.sqrt(_PILOT_BOOST * shape.carriers * shape.gain**2 + noise_var)

    with ExitStack() as stack:
        stack.enter_context(plain_blas())
        readers = [TsReader(stack.enter_context(opened_stream(p)), name_of(p)) for p in sources]
        padders = [
            Padder(reader.pieces(), bits * own_rate, name_of(path), part_of(Pacing, parsed).pad)
            for reader, path, bits in zip(readers, sources, run.sender.stream_rates, strict=False)
        ]
        supplies = [PacketSupply(padder.pieces()) for padder in padders]
        supplies += [PacketSupply(())] * (streams - len(sources))

        def clean() -> Iterator[list[Cells]]:
            made = run.sender.pieces(*supplies)
            for parts in overlapped(lambda stages: run.samples(stages, suffixes), made):
                tell(progress, f"{writer.samples // max(int(rate), 1)} s of signal")
                yield parts

        signals = _apart(clean()) if group == "both" else [through_links(clean(), links)]
        pieces = zip(
            *(recorded(s, impairments, (own_rate, rate), noise_var, seed) for s in signals),
            strict=True,
        )
        writer.write(pieces, rms, rate, f"{signal.to_keys()['standard']} from goldcell")

    warnings = [note for reader in readers for note in reader.notes]
    warnings += [note for padder in padders for note in padder.notes]
    packets = padders[0].own_packets(supplies[0].taken)
    warnings += idle_warnings(impairments, flatten_keys(keys, ())) + writer.warnings
    if streams > len(sources):
        warnings.append("the lp stream is null packets; give it with --lp FILE")
    if folder and len(run.kept) < run.pieces:
        warnings.append(f"{STAGES_NAME} has the first {len(run.kept)} frame(s) of {run.pieces}")
    return TxResult(
        config=signal.to_keys()
        | {name: parsed[name] for name in impairments.to_keys() if name in parsed},
        samples=writer.samples,
        sample_rate=rate,
        sample_format=writer.type.name,
        scale=writer.scale,
        clipped=writer.clipped,
        packets=packets,
        null_packets=supplies[0].taken + supplies[0].nulls - packets,
        bit_rate=round(run.sender.stream_rates[0] * own_rate, 1),
        signal_seconds=writer.samples / rate,
        warnings=warnings,
        files=[*writer.files, *([run.write_stages(folder)] if folder else [])],
        seconds=time.perf_counter() - start,
    )
