"""A recording of a DVB-T or DVB-T2 signal back to its transport stream."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from goldcell import __version__, pages
from goldcell.api.job import file_keys, spelled
from goldcell.api.option_checks import checked_path, optional_path, tell
from goldcell.api.options import ConfigSource, Pathlike, Progress
from goldcell.api.signal_options import checked_format, checked_rate
from goldcell.errors import InputError
from goldcell.pages.reception import PICTURES, pictures_of
from goldcell.radio.decoder import Decoder, Pieces, StageTimer
from goldcell.radio.outputs import StreamFiles
from goldcell.records import Keys, PlpEntry, Recording
from goldcell.refmodel.base.config import flatten_keys, part_of
from goldcell.refmodel.chains.receiver.taps import MOST_CELLS, TAPPED_CORES, Taps
from goldcell.refmodel.frontend.combining import combined
from goldcell.refmodel.frontend.config import ALL_PLPS, ReceiverConfig, ReceiverKeys
from goldcell.refmodel.frontend.front_end import FrontEnd
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.frontend.plp_choice import in_words
from goldcell.refmodel.frontend.quality import Quality
from goldcell.refmodel.frontend.t2_signalling import GENERIC_STREAM, payload_of, plp_keys
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.refmodel.transport.signalling.l1 import PLP_TYPES
from goldcell.results import Result, json_text
from goldcell.runtime.threads import overlapped, plain_blas
from goldcell.vectors.io.iq_reader import IqReader
from goldcell.vectors.io.numpy_files import npz_bytes
from goldcell.vectors.io.safe_write import check_folder, remove_own, write_folder
from goldcell.vectors.io.streamed_files import PIPE

FORMAT, FORMAT_VERSION = "goldcell-reception", 1
MAX_RECORDINGS = 4

_REPORT = "report.json"
_DUMPS = [f"{core}.npz" for core in TAPPED_CORES]
_T_COUNTS = (
    *("symbols", "viterbi_compared_bits", "viterbi_corrected_bits"),
    *("rs_corrected_bytes", "rs_failures", "dropped_packets"),
)
_T2_COUNTS = (
    *("l1_failures", "fec_blocks", "ldpc_iterations", "ldpc_compared_bits", "ldpc_corrected_bits"),
    *("ldpc_unconverged", "bch_corrected_bits", "bch_failures", "bad_headers", "dropped_blocks"),
    "crc_failures",
)


@dataclass(frozen=True, kw_only=True)
class RxResult(Result):
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    goldcell: str = __version__
    mode: Keys
    """The signal's keys, as ``tx`` takes them. If the mode changes, those of the last one."""
    plps: list[PlpEntry]
    """Every PLP that L1 lists. ``mode`` is that of the PLP that it names."""
    estimator: str
    carrier_offset_hz: float | None
    """The mean over the first recording, as is ``clock_offset_ppm``."""
    clock_offset_ppm: float | None
    inverted: bool | None
    cn_db: float
    """Of a data cell, after combining, and at most 50. Only wide interference counts as noise."""
    mer_db: float | None
    """Of data cells, each weighted by its channel's power, against the points that were probably
    sent. Unlike ``cn_db`` it includes the channel estimate's error."""
    recordings: list[Recording]
    counts: dict[str, int]
    """In DVB-T2: ``l1_failures``, ``fec_blocks``, ``ldpc_iterations``, ``ldpc_unconverged``,
    ``ldpc_corrected_bits`` of ``ldpc_compared_bits`` (the information bits of good blocks),
    ``bch_corrected_bits``, ``bch_failures``, ``bad_headers``, ``crc_failures`` and
    ``dropped_blocks`` (always 0). In DVB-T: ``symbols``, ``viterbi_corrected_bits`` of
    ``viterbi_compared_bits`` (a sample), ``rs_corrected_bytes``, ``rs_failures`` and
    ``dropped_packets``. ``front_end=fixed`` counts only symbols and those of RS."""
    interruptions: int
    """Drop-outs of the signal."""
    packets: int
    """Packets that were written."""
    packet_errors: int
    """Those that were marked as damaged."""
    signal_seconds: float
    """The recording's length."""
    seconds: float
    """The time taken."""
    seconds_by_stage: dict[str, float]
    """The CPU time of each block. The names may change."""
    warnings: list[str]
    files: list[Path]


def _nothing_found(
    readers: Sequence[IqReader], log: ReceptionLog, request: ReceiverKeys
) -> InputError:
    reader, notes = readers[0], [*filter(None, [log.search_failure]), *log.notes]
    if format_warning := next(filter(None, (reader.format_warning for reader in readers)), None):
        return InputError(f"no signal found: {format_warning}")
    if log.refusal:
        return log.refusal
    if notes:
        return InputError(f"no packet could be received: {notes[-1]}")
    hint = "; if it is not at the signal's own rate, give --sample-rate"
    hint = f"; is its rate really {reader.rate:,.0f} a second?" if reader.rate else hint
    if reader.rate and not request.receiver.bandwidth:
        hint += " For a channel that is not 6, 7 or 8 MHz wide, give bandwidth"
    what = (request.receiver.standard or "DVB-T or DVB-T2").upper().replace("OR", "or")
    return InputError(f"no {what} signal in the {reader.samples:,} samples of {reader.name}{hint}")


def _warnings(
    result: RxResult, readers: Sequence[IqReader], request: ReceiverKeys, decoder: Decoder
) -> Iterator[str]:
    for reader, seen in zip(readers, result.recordings, strict=True):
        yield from reader.notes
        # A weak cs16 signal looks like cs8, and cu8 read as cs8 can still give QPSK.
        if reader.format_warning and (reader.type.name != "cs16" or seen["cn_db"] is None):
            yield reader.format_warning
        if seen["cn_db"] is None:
            yield f"nothing was received from {reader.name}"
    if not readers[1:] and (span := decoder.quality.partial_span(result.signal_seconds)):
        length = result.signal_seconds
        yield f"a signal was received only from {span[0]:.3f} to {span[1]:.3f} s of {length:.3f}"
    if request.receiver.priority == "lp" and result.mode["standard"] != DVB_T:
        yield "priority has no effect on DVB-T2"
    if request.receiver.plp is not None and result.mode["standard"] == DVB_T:
        yield "plp has no effect on DVB-T"
    if request.receiver.plp is None and result.plps[1:]:
        ids, own = in_words(plp["id"] for plp in result.plps), result.mode["plp"]
        yield f"the signal has the PLPs {ids}, and this is PLP {own}; choose with plp=ID or plp=all"
    for plp in result.plps:
        if request.receiver.plp == ALL_PLPS and plp["payload"] != "ts":
            yield f"PLP {plp['id']} is left out: it has {GENERIC_STREAM}"
        if plp["packets"] == 0:
            yield f"PLP {plp['id']} gave no packet, and has no file"
    for name, value in request.expected_of(result.mode.get("plp")).items():
        if value is not None and result.mode.get(name) not in (None, value):
            yield f"the signal has {name}={spelled(result.mode[name])}, not {spelled(value)}"
    if result.interruptions:
        yield f"the signal dropped out {result.interruptions} time(s); packets are missing there"
    if dropped := result.counts.get("dropped_packets"):
        yield f"{dropped:,} packet(s) are left out, as the sync bytes could not be followed"
    if result.packet_errors:
        yield (
            f"{result.packet_errors:,} packet(s) could not be corrected; "
            "their transport error indicator is set"
        )


def _plps(decoder: Decoder, files: StreamFiles) -> Iterator[PlpEntry]:
    if (chosen := decoder.selection) is None:
        return
    for n, plp in chosen.plps.items():
        path, is_asked = files.path_of(n), n in chosen.outputs
        entry = {
            "id": n,
            "type": dict(enumerate(PLP_TYPES)).get(plp["plp_type"], "reserved"),
            "group": plp["plp_group_id"],
            "payload": payload_of(plp),
            **plp_keys(plp, decoder.signal["version"]),
            **dict.fromkeys(("input_mode", "issy", "null_deletion")),
            **decoder.stream_keys(n),
            "merged_with": chosen.outputs.get(n),
            "packets": decoder.packets[n] if is_asked else None,
            "packet_errors": decoder.packet_errors[n] if is_asked else None,
            "file": path if is_asked and path in files.paths else None,
        }
        yield cast(PlpEntry, entry)


def _write_report(folder: Path, result: RxResult, quality: Quality) -> list[Path]:
    pictures = pictures_of(quality)
    document = result.to_document()
    files: Mapping[str, bytes | str] = {
        pages.PAGE: pages.reception_page(document, pictures),
        _REPORT: json_text(document),
        **pictures,
    }
    return write_folder(folder, files)


def _write_dump(folder: Path, taps: Taps) -> list[Path]:
    files = {f"{core}.npz": npz_bytes(arrays) for core, arrays in taps.by_core().items()}
    written = write_folder(folder, files)
    remove_own(folder, lambda name: name in _DUMPS and name not in files)
    return written


def rx(
    recording: Pathlike,
    out: Pathlike,
    /,
    *,
    format: str | None = None,
    sample_rate: float | None = None,
    combine: Pathlike | Sequence[Pathlike] = (),
    dump: Pathlike | None = None,
    report: Pathlike | None = None,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> RxResult:
    """Receive ``recording`` into the transport stream ``out``. ``-`` is a pipe.

    With ``plp="all"``, PLP 3 goes to ``out_plp3.ts``, or to ``plp3.ts`` if ``out`` is a folder.
    """
    start, stored, words = time.perf_counter(), file_keys(config, ()), flatten_keys(keys, ())
    chosen = {name: x for name, x in (stored | words).items() if name == "front_end"}
    is_fixed = part_of(ReceiverConfig, chosen).front_end == "fixed"
    request = ReceiverKeys.of(*(({}, {}) if is_fixed else (stored, words)))
    others = combine if isinstance(combine, list | tuple) else [combine]
    sources = [checked_path("IN", recording), *(checked_path("--combine", x) for x in others)]
    if len(sources) > MAX_RECORDINGS:
        raise InputError(f"at most {MAX_RECORDINGS} recordings can be combined")
    if len({path.resolve() if path != PIPE else path for path in sources}) < len(sources):
        raise InputError("a recording is given twice, and would count its own noise as signal")
    checked_path("OUT", out)
    dump_folder = optional_path("--dump", dump)
    report_folder = optional_path("--report", report)
    streams = StreamFiles(os.fspath(out), request.receiver.plp == ALL_PLPS)
    for folder, names in ((dump_folder, _DUMPS), (report_folder, [pages.PAGE, _REPORT, *PICTURES])):
        if folder:
            check_folder(folder, names)

    if is_fixed:
        from goldcell.api.rx_fixed import checked_keys, receive

        if sources[1:] or dump_folder:
            raise InputError("--combine and --dump need front_end=float")
        given = checked_format(format), checked_rate(sample_rate)
        result, quality = receive(sources[0], streams, given, checked_keys(stored, words), progress)
        files = _write_report(report_folder, result, quality) if report_folder else []
        return replace(result, files=result.files + files)

    timer = StageTimer()
    log, taps, packets = ReceptionLog(timer), Taps(MOST_CELLS if dump_folder else 0), 0
    decoder = Decoder(request.cores, log, taps)
    with ExitStack() as stack:
        stack.enter_context(plain_blas())
        given = checked_format(format), checked_rate(sample_rate)
        readers = [IqReader(stack, path, *given) for path in sources]
        streams.start(stack, [path for reader in readers for path in reader.paths])
        fronts = [FrontEnd(r.pieces(), r.rate, request.receiver, log) for r in readers]

        def received() -> Iterator[Pieces]:
            try:
                yield from overlapped(decoder.feed, combined([f.blocks() for f in fronts], log))
            except InputError as error:
                if packets <= log.counts["packet_errors"]:
                    raise
                log.note(f"reception ends early: {error}")
            yield decoder.flush()

        for pieces in received():
            for plp, piece in pieces:
                if len(piece):
                    streams.write(plp, piece)
                    packets += len(piece)
            tell(progress, f"{readers[0].samples // int(fronts[0].rate)} s of signal")
        if not packets or 0 < log.counts["fec_blocks"] == log.counts["bch_failures"]:
            if decoder.signal:
                log.note(
                    f"the {decoder.signal['standard'].upper()} signal is too short, "
                    f"or too weak at a C/N of {decoder.quality.cn_db:.1f} dB"
                )
            raise _nothing_found(readers, log, request)

    recordings: list[dict[str, Any]] = [
        {"samples": reader.samples, "sample_rate": front.rate, "sample_format": reader.type.name}
        | decoder.quality.of_recording(number)._asdict()
        for number, (reader, front) in enumerate(zip(readers, fronts, strict=True))
    ]
    counted = _T_COUNTS if decoder.signal["standard"] == DVB_T else _T2_COUNTS
    result = RxResult(
        mode=decoder.signal,
        plps=list(_plps(decoder, streams)),
        estimator=request.receiver.estimator,
        **{n: recordings[0][n] for n in ("carrier_offset_hz", "clock_offset_ppm", "inverted")},
        cn_db=decoder.quality.cn_db,
        mer_db=decoder.quality.mer_db,
        recordings=cast(list[Recording], recordings),
        counts={name: int(log.counts[name]) for name in counted},
        interruptions=log.counts["interruptions"],
        packets=packets,
        packet_errors=log.counts["packet_errors"],
        signal_seconds=max(seen["samples"] / seen["sample_rate"] for seen in recordings),
        seconds=time.perf_counter() - start,
        seconds_by_stage={name: round(seconds, 4) for name, seconds in timer.seconds.items()},
        warnings=[],
        files=streams.paths,
    )
    cut = ["the dump ends before the recording does, at a drop-out or at its limit"] * taps.is_cut
    if log.refusal:
        log.note(f"{log.counts['refused_frames']:,} frame(s) are left out: {log.refusal}")
    result = replace(
        result, warnings=[*log.notes, *_warnings(result, readers, request, decoder), *cut]
    )
    files = _write_dump(dump_folder, taps) if dump_folder else []
    files += _write_report(report_folder, result, decoder.quality) if report_folder else []
    return replace(result, files=result.files + files)
