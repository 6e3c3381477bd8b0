"""A transport stream to the samples of a DVB-T or DVB-T2 signal."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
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
from goldcell.records import Keys, SentPlp
from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.base.config import (
    Config,
    flag,
    flatten_keys,
    key,
    one_of,
    or_auto,
    parse_value,
    parsed_keys,
    part_of,
)
from goldcell.refmodel.base.fan_out import apart
from goldcell.refmodel.base.streams import Columns
from goldcell.refmodel.chains.receiver.taps import MOST_CELLS
from goldcell.refmodel.chains.transmitter.dvbt import TTransmitter
from goldcell.refmodel.chains.transmitter.feeds import Feed, Source
from goldcell.refmodel.chains.transmitter.t2 import T2Transmitter
from goldcell.refmodel.channel.cells import fading_gains, frame_rng, noise_var_of
from goldcell.refmodel.channel.impairments import (
    CELL_CHANNELS,
    CELL_GAINS,
    Impairments,
    through_links,
)
from goldcell.refmodel.ofdm.mode import sample_seconds
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.transport.multiplex import PLP_ID, Signal, T2Signal, signal_type
from goldcell.results import Result
from goldcell.runtime.threads import overlapped, plain_blas
from goldcell.vectors.io.iq_writer import IqWriter
from goldcell.vectors.io.numpy_files import dump_npz
from goldcell.vectors.io.safe_write import check_folder, growing_files
from goldcell.vectors.io.streamed_files import PIPE, name_of, opened_stream, refuse_inputs
from goldcell.vectors.io.ts_stream import TsReader

STAGES_NAME = "stages.npz"

Streams = Mapping[int, Pathlike] | Sequence[str] | str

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
    plps: list[SentPlp]
    """In DVB-T2, each PLP. The three fields above are those of the first stream's."""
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
        stages |= self.sender.frame(stages, self.pieces)
        cells = sum(array.size for name, array in stages.items() if name.endswith("cells"))
        cells = max(cells, stages["carriers"].size // 4)  # a frame may have no PLP at all
        keeps = self._room > 0 and (not self.kept or cells <= self._room)
        self._room = self._room - cells if keeps else 0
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
        names = dict.fromkeys(name for stages in self.kept for name in stages)
        arrays = {n: np.concatenate([s.pop(n) for s in self.kept if n in s]) for n in names}
        with growing_files(folder, [STAGES_NAME]) as files:
            dump_npz(files[STAGES_NAME], arrays, signed=False)
        return folder / STAGES_NAME


def _further_streams(given: Streams) -> list[tuple[int, Path]]:
    pairs: list[tuple[object, object]] = [*given.items()] if isinstance(given, Mapping) else []
    for text in (
        () if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else [given]
    ):
        plp, sign, path = str(text).partition("=")
        if not sign:
            raise InputError(
                f"--stream must be a PLP's id and a file, as in 1=b.ts, not {plp[:60]!r}"
            )
        pairs.append((plp, path))
    return [
        (parse_value("the id in --stream", PLP_ID, plp), checked_path("--stream", path))
        for plp, path in pairs
    ]


def _signal_and_keys(
    config: ConfigSource, words: Mapping[str, Any], others: Sequence[int]
) -> tuple[Signal, dict[str, Any]]:
    keys = file_keys(config, ()) | flatten_keys(words, ())
    shared = Impairments.key_info() | Groups.key_info() | Pacing.key_info()
    if signal_type(keys) is T2Signal:
        keys = parsed_keys(keys, T2Signal.key_info(keys) | shared)
        return T2Signal.from_keys(keys, others), keys
    if others:
        raise InputError("--stream needs DVB-T2; hierarchical DVB-T takes --lp")
    keys = parsed_keys(keys, TSignal.key_info() | shared, "dvb-t key")
    return part_of(TSignal, keys), keys


def _sent(plp: int, feed: Feed) -> SentPlp:
    (packets, nulls), bit_rate = feed.counts(), round(float(feed.bit_rate), 1)
    return SentPlp(id=plp, packets=packets, null_packets=nulls, bit_rate=bit_rate)


def tx(
    ts: Pathlike,
    out: Pathlike,
    /,
    *,
    format: str | None = None,
    sample_rate: float | None = None,
    lp: Pathlike | None = None,
    stream: Streams = (),
    dump: Pathlike | None = None,
    seed: int = SEED,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> TxResult:
    """Modulate the transport stream ``ts`` into the recording ``out``. ``-`` is a pipe.

    ``stream`` has those of further PLPs, as in ``{1: "b.ts"}``.
    """
    start, seed = time.perf_counter(), checked_seed(seed)
    further = _further_streams(stream)
    signal, parsed = _signal_and_keys(config, keys, [plp for plp, _ in further])
    impairments = part_of(Impairments, parsed)
    group = _group_of(signal, impairments, part_of(Groups, parsed).group)
    suffixes, own_rate = _SUFFIXES[group], float(1 / sample_seconds(signal.bandwidth))
    rate = checked_rate(sample_rate) or own_rate
    sources = [checked_path("IN", ts), *([] if lp is None else [checked_path("--lp", lp)])]
    streams = len(signal.priorities) if isinstance(signal, TSignal) else 1
    if len(sources) > streams:
        raise InputError("--lp needs standard=dvb-t and hierarchy=1, 2 or 4")
    sources += [path for _, path in further]
    ids = [signal.options.plp, *dict(further)] if isinstance(signal, T2Signal) else [0, 1]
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
        named = (Source(name_of(p), r.pieces()) for p, r in zip(sources, readers, strict=True))
        feeds = run.sender.feeds(dict(zip(ids, named, strict=False)), part_of(Pacing, parsed).pad)
        made = run.sender.pieces(feeds)

        def clean() -> Iterator[list[Cells]]:
            for parts in overlapped(lambda stages: run.samples(stages, suffixes), made):
                tell(progress, f"{writer.samples // max(int(rate), 1)} s of signal")
                yield parts

        signals = apart(clean(), 2) if group == "both" else [through_links(clean(), links)]
        pieces = zip(
            *(recorded(s, impairments, (own_rate, rate), noise_var, seed) for s in signals),
            strict=True,
        )
        writer.write(pieces, rms, rate, f"{signal.to_keys()['standard']} from goldcell")

    warnings = [note for reader in readers for note in reader.notes]
    warnings += [note for feed in feeds.values() if feed.padder for note in feed.padder.notes]
    warnings += idle_warnings(impairments, flatten_keys(keys, ())) + writer.warnings
    if streams > len(sources):
        warnings.append("the lp stream is null packets; give it with --lp FILE")
    if folder and len(run.kept) < run.pieces:
        warnings.append(f"{STAGES_NAME} has the first {len(run.kept)} frame(s) of {run.pieces}")
    first = _sent(ids[0], feeds[ids[0]])
    return TxResult(
        config=signal.to_keys()
        | {name: parsed[name] for name in impairments.to_keys() if name in parsed},
        samples=writer.samples,
        sample_rate=rate,
        sample_format=writer.type.name,
        scale=writer.scale,
        clipped=writer.clipped,
        packets=first["packets"],
        null_packets=first["null_packets"],
        bit_rate=first["bit_rate"],
        plps=[_sent(*pair) for pair in feeds.items() if isinstance(signal, T2Signal)],
        signal_seconds=writer.samples / rate,
        warnings=warnings,
        files=[*writer.files, *([run.write_stages(folder)] if folder else [])],
        seconds=time.perf_counter() - start,
    )
