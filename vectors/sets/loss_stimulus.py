"""Input on which a core's loss can be measured: the same trials at a ladder of C/N levels."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from goldcell.errors import InputError
from goldcell.refmodel.base.losses import bisect
from goldcell.refmodel.base.streams import Arrays, Ints, Layout, Stream
from goldcell.refmodel.channel.cells import (
    at_cn,
    complex_noise,
    fading_gains,
    frame_rng,
)
from goldcell.refmodel.fec.frames import round_llrs
from goldcell.refmodel.fec.ldpc import frames as ldpc_frames
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.loss import measured_codes
from goldcell.refmodel.fec.ldpc.port import port_bytes
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.encoder import encode
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.port_mode import CHOICES
from goldcell.refmodel.mapping.mimo import loss as mimo_loss
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.linear_code import precode
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.information import mode_arrays, operating_point
from goldcell.refmodel.mapping.qam.mapper import map_cells
from goldcell.refmodel.standards.constellations import Constellation
from goldcell.refmodel.standards.dvbt_mode import TConstellation
from goldcell.refmodel.standards.point_sets import AnyConstellation
from goldcell.vectors.sets.loss_ladder import CORNERS, MICRO, NOT_COUNTED
from goldcell.vectors.sets.vector_set import check_size

_LEAST_TRIALS = 16
# About a demapper's operating point, which is second. Good signals follow, up to the port's best.
_CELL_LEVELS_DB = (-5, 0, 2.5, 5)
_GOOD_LEVELS, _BEST_DB = 4, 48.0
_CORNER_GAINS = (0, 1 / 16, 1 / 4, 1 / 4, 1, 1, 1)
_CELL_WORDS, _CELL_RATE = 65_536, 2 / 3
_VITERBI_DB = 3  # what that decoder needs above the limit
# About the C/N at which our decoder just decodes a trial. One level is drawn between each two.
# The last reaches signals so good that every LLR is at full scale.
_LDPC_EDGES_DB = (-0.3, -0.1, 0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 4, 20)
_VITERBI_EDGES_DB = (-3.2, -1.6, -0.8, -0.3, 0, 0.3, 0.8, 1.6, 3.2, 6.4, 9, 20)
_VITERBI_TRIALS, _VITERBI_STEPS, _VITERBI_OPEN_END = 64, 840, 96
_LOWEST_DB, _HIGHEST_DB, _LEVELS = -8.0, 18.0, 4096


@dataclass(frozen=True)
class _Trial:
    received: Callable[[float], Arrays]
    """The core's input arrays at a C/N."""
    sent: Ints
    """``[word, lane]``, as the output port would give it."""


@dataclass(frozen=True)
class _Mode:
    draw: Callable[[Generator], _Trial]
    trials: int
    cn_db: float | None = None
    """A demapper's operating point. A decoder's levels follow each trial's threshold."""
    edges_db: tuple[float, ...] = ()


def mapped(qam: AnyConstellation | TConstellation, words: Ints) -> tuple[Any, dict[str, Any]]:
    """The cells, and the arrays that tell a demapper their mode."""
    if isinstance(qam, AnyConstellation):
        return map_cells(qam, words), mode_arrays(qam)
    mode = {name: choices[0] for name, choices in CHOICES.items()}
    return qam.points[words], mode | {"modulation": qam.modulation, "hierarchy": qam.hierarchy}


def _cell_trial(config: Any, channel: str, qam: Any, cells: int, rng: Generator) -> _Trial:
    words = rng.integers(qam.size, size=cells, dtype=np.min_scalar_type(qam.size - 1))
    h, noise = fading_gains(rng, cells, channel), complex_noise(rng, cells, 1)
    sent = np.full((cells, config.output_layout.data[0].count), NOT_COUNTED, np.int8)
    sent[:, : qam.bits] = words[:, None] >> np.arange(qam.bits)[::-1] & 1
    points, mode = mapped(qam, words)
    return _faded_trial(h * points, h, noise, mode, sent)


def _faded_trial(faded: Any, h: Any, noise: Any, mode: Any, sent: Ints) -> _Trial:
    return _Trial(lambda cn_db: at_cn(cn_db, faded, h, noise, lengths=[len(faded)], **mode), sent)


def mimo_trial(config: MimoDemapperConfig, uses: int, rng: Generator) -> _Trial:
    words = rng.integers(1 << config.bpcu, size=uses)
    h = complex_noise(rng, (uses, 2, 2), 0.5)  # the two antennas share the power
    faded = (h * precode(config, words)[:, None]).sum(axis=2)
    sent = (words[:, None] >> np.arange(config.bpcu)[::-1] & 1).astype(np.int8)
    return _faded_trial(faded, h, complex_noise(rng, (uses, 2), 1), {}, sent)


def _demapper_modes(config: Any, words: int | None, channel: str) -> Iterator[_Mode]:
    trials = 2 * _LEAST_TRIALS
    frames = trials * (len(_CELL_LEVELS_DB) + _GOOD_LEVELS)
    cells = max((words or _CELL_WORDS) // frames, 32) // 2 * 2
    if isinstance(config, MimoDemapperConfig):
        cn_db = mimo_loss.operating_point(config, mimo_loss.MimoConditions(rate="10/15"))
        yield _Mode(partial(mimo_trial, config, cells), trials, cn_db)
        return
    qam: Any
    for qam in filter(None, config.constellations):
        is_t2 = isinstance(config, DemapperConfig)
        plain = qam if is_t2 else Constellation(qam.modulation, rotation=False)
        rate = float(Fraction(config.code_rate or _CELL_RATE)) if is_t2 else _CELL_RATE
        cn_db = operating_point(plain, rate, channel, 0) + (0 if is_t2 else _VITERBI_DB)
        yield _Mode(partial(_cell_trial, config, channel, qam, cells), trials, cn_db)


def _coded_trial(
    config: Any, coded: Ints, step: float, mode: dict[str, str], sent: Ints, rng: Generator
) -> _Trial:
    signs, noise = 1.0 - 2 * coded, rng.standard_normal(len(coded))

    def received(cn_db: float) -> Arrays:
        cn = 10 ** (cn_db / 10)
        natural = config.llr_sign * (2 * cn * signs + 2 * math.sqrt(cn) * noise)
        modes = {name: np.array(value) for name, value in mode.items()}
        return {"llr": round_llrs(natural / step, config.llr_format), **modes}

    return _Trial(received, sent[:, None])


def ldpc_trial(config: LdpcConfig, code: LdpcCode, rng: Generator) -> _Trial:
    codeword = ldpc_encode(code, rng.integers(0, 2, code.k, np.uint8))
    trial = _coded_trial(config, codeword[code.sent], 1, {}, port_bytes(code, codeword), rng)

    def received(cn_db: float) -> Arrays:
        llrs = trial.received(cn_db)["llr"]
        is_whole = config.frame_bits(code) == code.n
        return {
            "llr": code.with_unsent(llrs, 0) if is_whole else llrs,
            **ldpc_frames.mode_arrays(config, [code]),
        }

    return _Trial(received, trial.sent)


def viterbi_trial(config: ViterbiConfig, rate: str, rng: Generator) -> _Trial:
    pattern = config.patterns[rate]
    steps = _VITERBI_STEPS + -_VITERBI_STEPS % pattern.steps_to_fill(config.lanes)
    bits = rng.integers(0, 2, steps, np.uint8)
    bits[-config.memory :] = 0
    sent = bits.astype(np.int8)
    # Bits beside an open end are weakly protected, and would set every frame's threshold.
    if config.terminated:
        sent = sent[: -config.memory]
    else:
        sent[-_VITERBI_OPEN_END:] = NOT_COUNTED
    if config.start != "zero":
        sent[:_VITERBI_OPEN_END] = NOT_COUNTED
    on_air = encode(config, rate, bits, config.input == "punctured")
    step = TDemapperConfig(llr_bits=config.llr_bits).llr_step
    return _coded_trial(config, on_air, step, {"rate": rate}, sent, rng)


def _modes(config: Any, words: int | None, channel: str) -> Iterator[_Mode]:
    """``words`` is for each mode."""
    if isinstance(config, DemapperConfig | TDemapperConfig | MimoDemapperConfig):
        yield from _demapper_modes(config, words, channel)
    elif isinstance(config, LdpcConfig):
        for code in measured_codes(config):
            per_trial = (len(_LDPC_EDGES_DB) - 1) * config.port_llrs(code) // config.llrs_per_word
            trials = max((words or 0) // per_trial, _LEAST_TRIALS)
            yield _Mode(partial(ldpc_trial, config, code), trials, edges_db=_LDPC_EDGES_DB)
    elif isinstance(config, ViterbiConfig):
        per_trial = (len(_VITERBI_EDGES_DB) - 1) * _VITERBI_STEPS
        trials = max(words // per_trial, _LEAST_TRIALS) if words else _VITERBI_TRIALS
        for rate in config.rates:
            yield _Mode(partial(viterbi_trial, config, rate), trials, edges_db=_VITERBI_EDGES_DB)
    else:
        raise InputError(
            "a loss can be measured for the demappers, ldpc-decoder and viterbi-decoder; "
            "compare this core exactly, or with --tolerance"
        )


def _threshold_db(trial: _Trial, answer: Callable[[Arrays], Ints]) -> float:
    def passes(cn_db: float) -> bool:
        wrong = answer(trial.received(cn_db)).reshape(trial.sent.shape) != trial.sent
        return not wrong[trial.sent != NOT_COUNTED].any()

    return bisect(passes, _LOWEST_DB, _HIGHEST_DB, (_HIGHEST_DB - _LOWEST_DB) / _LEVELS)[1]


def _cell_levels(operating_db: float, place: float) -> tuple[Any, Any]:
    """Each trial has its own ``place`` in the span of a good level, so that no C/N is left out."""
    measured_db = round(operating_db, 1) + np.array(_CELL_LEVELS_DB)
    span_db = (_BEST_DB - measured_db[-1]) / _GOOD_LEVELS
    good_db = measured_db[-1] + span_db * (np.arange(_GOOD_LEVELS) + place)
    return np.append(measured_db, good_db), np.append(0 * measured_db, [span_db] * _GOOD_LEVELS)


def _corner_frames(layout: Layout, frame: Stream, faded: bool, rng: Generator) -> Iterator[Stream]:
    """In the mode and of the length of ``frame``. A weaker gain has less noise in proportion."""
    if "gain" not in frame.data:
        return
    formats = {field.name: field.format for field in (*layout.data, *layout.user)}
    cell, gain, snr = formats["i"], formats["gain"], formats["log2_snr"]
    unit = min(round(1 / gain.step), gain.max_raw)
    for share in _CORNER_GAINS if faded else _CORNER_GAINS[-3:]:
        # Half of the values are at full scale.
        parts = rng.integers(2 * cell.min_raw, 2 * cell.max_raw, (2, frame.words))
        i, q = parts.clip(cell.min_raw, cell.max_raw) * (share > 0)
        data = {"i": i, "q": q, "gain": np.full(frame.words, round(unit * share))}
        level = frame.user["log2_snr"].astype(np.int64) - round(2 * np.log2(share or 1) / snr.step)
        user = {**frame.user, "log2_snr": np.minimum(level, snr.max_raw)}
        yield Stream(data, frame.lengths, user)


def loss_stimulus(
    config: Any,
    seed: int,
    words: int | None,
    to_stream: Callable[[Arrays], Stream],
    model: Callable[[Stream], Stream],
    faded: bool = True,
) -> tuple[Stream, Stream]:
    """The input, and the tap that :mod:`loss_ladder` reads."""

    def answer(arrays: Arrays) -> Ints:
        return next(iter(model(to_stream(arrays)).data.values()))

    modes = list(_modes(config, words, "rayleigh" if faded else "awgn"))
    check_size(config.input_layout, words, len(modes))
    frames, sent, plan = [], [], []
    for number, mode in enumerate(modes):
        for index in range(mode.trials):
            rng = frame_rng(seed, index, number)
            trial = mode.draw(rng)
            if mode.cn_db is None:
                spans_db = np.diff(mode.edges_db)
                levels_db = mode.edges_db[:-1] + spans_db * rng.random(len(spans_db))
                levels_db += _threshold_db(trial, answer)
            else:
                levels_db, spans_db = _cell_levels(mode.cn_db, (index + 1) / mode.trials)
            for cn_db, span_db in zip(levels_db, spans_db, strict=True):
                frames.append(to_stream(trial.received(cn_db)))
                sent.append(trial.sent)
                plan.append((number, index, round(cn_db * MICRO), round(span_db * MICRO)))
        if mode.cn_db is not None:
            model_frame = to_stream(trial.received(mode.cn_db + _CELL_LEVELS_DB[-1]))
            for corner in _corner_frames(config.input_layout, model_frame, faded, rng):
                frames.append(corner)
                sent.append(np.zeros_like(trial.sent))
                plan.append((CORNERS, 0, 0, 0))
    user = dict(zip(("mode", "trial", "cn", "span"), np.array(plan).T, strict=True))
    tap = Stream({"value": np.concatenate(sent)}, np.array(list(map(len, sent))), user)
    return Stream.concatenate(frames), tap
