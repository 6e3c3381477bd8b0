"""A DVB-T2 or T2-Lite transmitter, a T2 frame at a time."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.base.streams import Columns
from goldcell.refmodel.chains.t2_encoder.model import encode_blocks
from goldcell.refmodel.chains.transmitter.feeds import Feed, Source
from goldcell.refmodel.chains.transmitter.t2_feeds import plp_feeds
from goldcell.refmodel.chains.transmitter.t2_schedule import Scheduler
from goldcell.refmodel.interleave.t2_cell.interleaver import sent_order
from goldcell.refmodel.ofdm.p1 import p1_fields, p1_samples
from goldcell.refmodel.ofdm.signals import Framing
from goldcell.refmodel.ofdm.symbols import carriers_of, reduce_peaks, useful_parts, with_guards
from goldcell.refmodel.ofdm.t2_frame import layout_of
from goldcell.refmodel.standards.prbs import bb_scramble
from goldcell.refmodel.transport.multiplex import Plp, T2Signal
from goldcell.refmodel.transport.signalling import l1
from goldcell.refmodel.transport.signalling.l1_coding import post_code, pre_code


def _configurable(plp: Plp, version: str) -> l1.Values:
    mode, options = plp.mode, plp.options
    return {
        "plp_type": l1.PLP_TYPES.index(plp.role.type),
        "plp_payload_type": l1.PAYLOAD_TS,
        "first_frame_idx": options.first_frame,
        "plp_group_id": plp.role.group,
        "plp_cod": l1.code_of("plp_cod", mode.rate),
        "plp_mod": l1.code_of("plp_mod", mode.modulation),
        "plp_rotation": mode.rotation,
        "plp_fec_type": l1.code_of("plp_fec_type", mode.frame),
        "plp_num_blocks_max": plp.most_blocks,
        "frame_interval": options.frame_interval,
        "time_il_length": options.ti_frames * (plp.framing.ti_blocks or 0),
        "time_il_type": options.ti_frames > 1,
        "in_band_a_flag": plp.has_in_band("a"),
        "in_band_b_flag": plp.has_in_band("b"),
        "plp_mode": 0 if version == "1.1.1" else 1 + (options.input_mode != "normal"),
    }


def l1_of(signal: T2Signal, dynamic: l1.Post) -> tuple[l1.Values, l1.Post]:
    """L1-pre, as yet without the sizes of L1-post, and L1-post."""
    ofdm, service, options = signal.ofdm, signal.service, signal.options
    s1, s2 = p1_fields(ofdm)
    pre = {
        "bwt_ext": ofdm.extended,
        "s1": s1,
        "s2": s2,
        "l1_repetition_flag": options.l1_repetition,
        "guard_interval": l1.code_of("guard_interval", ofdm.guard),
        "papr": l1.PAPR_TR * (ofdm.papr == "tr"),
        "l1_mod": l1.code_of("l1_mod", ofdm.l1_modulation),
        "pilot_pattern": l1.code_of("pilot_pattern", ofdm.pattern),
        "cell_id": service.cell_id or 0,
        "network_id": service.network_id,
        "t2_system_id": service.t2_system_id,
        "num_t2_frames": options.superframe or 0,
        "num_data_symbols": ofdm.symbols - ofdm.p2_symbols,
        "num_rf": 1,
        "t2_version": l1.code_of("t2_version", service.version),
        "l1_post_scrambled": service.l1_scrambled,
    }
    common = {
        "sub_slices_per_frame": options.sub_slices or 1,
        "num_plp": len(signal.plps),
        "frequency": service.frequency,
    }
    plps = zip(signal.plps, dynamic.plps, strict=True)
    return pre, replace(
        dynamic,
        common={**common, **dynamic.common},
        plps=tuple({**_configurable(plp, service.version), **own} for plp, own in plps),
    )


def l1_cells(pre: l1.Values, post: l1.Post, p2_symbols: int) -> tuple[Cells, Cells]:
    bits, modulation = l1.post_bits(pre, post), str(l1.name_of("l1_mod", pre))
    code = post_code(len(bits), modulation, p2_symbols, bool(pre["l1_post_scrambled"]))
    sizes = {"l1_post_size": code.cells, "l1_post_info_size": len(bits) - l1.CRC_BITS}
    return pre_code().encode(l1.pre_bits({**pre, **sizes})), code.encode(bits)


def _time_interleaved(plp: Plp, cells: Cells) -> Cells:
    """``[part, cell]``, with a part for each T2 frame."""
    framing = Framing(fec_blocks=len(cells), ti_blocks=min(plp.framing.ti_blocks or 0, len(cells)))
    interleaved = np.empty(cells.size, np.complex64)
    interleaved[sent_order(framing, cells.shape[1])] = cells
    return interleaved.reshape(plp.options.ti_frames, -1)


class T2Transmitter:
    """The stages of a PLP other than the first stream's are named ``plpN_...``."""

    def __init__(self, signal: T2Signal) -> None:
        self._signal, self._layout = signal, layout_of(signal.ofdm, signal.ofdm.symbols)
        self.shape = self._layout.shape
        self._prefixes = {p.id: f"plp{p.id}_" * (p.id != signal.options.plp) for p in signal.plps}
        self._dynamic: dict[int, l1.Post] = {}
        """Of the frames that have left :meth:`pieces`, and not yet reached :meth:`frame`."""
        self._parts: dict[int, Cells] = {}

    def feeds(self, sources: Mapping[int, Source], pads: bool) -> dict[int, Feed]:
        return plp_feeds(self._signal, sources, pads)

    def pieces(self, feeds: Mapping[int, Feed]) -> Iterator[Columns]:
        """Each frame's stages, up to the cells, of the interleaving frames that begin in it."""
        signal, frames = self._signal, self._signal.service.frames
        scheduler = Scheduler(signal, feeds)
        for number in range(frames) if frames else itertools.count():
            if not (frames or scheduler.has_more_at(number)):
                return
            dynamic, begun, stages = scheduler.dynamic(number), scheduler.begin(number), Columns()
            if signal.options.l1_repetition:
                dynamic = replace(dynamic, following=scheduler.dynamic(number + 1))
            self._dynamic[number] = dynamic
            for plp in (plp for plp in signal.plps if len(begun.get(plp.id, ()))):
                own: Columns = {"bbframe": begun[plp.id], "scrambled": bb_scramble(begun[plp.id])}
                own |= encode_blocks(plp.mode, own["scrambled"])
                stages |= {self._prefixes[plp.id] + name: array for name, array in own.items()}
            yield stages

    def frame(self, stages: Columns, number: int) -> Columns:
        """The stages from there to a frame's carriers. Frames come in turn."""
        signal, dynamic = self._signal, self._dynamic.pop(number)
        made, whole, sliced = Columns(), [], []
        for plp, own in sorted(
            zip(signal.plps, dynamic.plps, strict=True), key=lambda x: x[1]["plp_start"]
        ):
            if (cells := stages.get(self._prefixes[plp.id] + "cells")) is not None:
                self._parts[plp.id] = _time_interleaved(plp, cells)
            if own["plp_num_blocks"]:
                part = self._parts[plp.id][plp.cadence.part_in(number)]
                # The parts of a PLP that varies have no one length.
                made[self._prefixes[plp.id] + "time_interleaved"] = (
                    part if plp.varies else part[None]
                )
                if plp.role.type == 2:
                    sliced.append(part.reshape(signal.options.sub_slices or 1, -1))
                else:
                    whole.append(part)
        whole += [np.hstack(sliced).ravel()] if sliced else []
        data = whole[0] if len(whole) == 1 else np.concatenate([np.zeros(0, np.complex64), *whole])
        signalling = l1_cells(*l1_of(signal, dynamic), signal.ofdm.p2_symbols)
        return made | self._layout.build(*signalling, data)

    def samples(self, stages: Columns, suffix: str = "", dump: bool = False) -> Cells:
        """Of the transmitter whose stages end in ``suffix``. May add ``carriers_tr`` to those."""
        ofdm, service = self._signal.ofdm, self._signal.service
        useful = useful_parts(self.shape, stages["carriers" + suffix])
        if ofdm.papr == "tr":
            for number, symbol in enumerate(useful):
                reserved = self._layout.roles(number).reserved
                reduce_peaks(self.shape, symbol, reserved, service.tr_clip, service.tr_iterations)
            if dump:
                stages["carriers_tr" + suffix] = carriers_of(self.shape, useful)
        return with_guards(self.shape, useful, p1_samples(*p1_fields(ofdm)))
