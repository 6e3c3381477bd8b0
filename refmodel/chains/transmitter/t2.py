"""A DVB-T2 or T2-Lite transmitter of one PLP, a T2 frame at a time."""

import itertools
from collections.abc import Iterator

import numpy as np

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.base.streams import Columns
from goldcell.refmodel.chains.t2_encoder.model import encode_blocks
from goldcell.refmodel.interleave.t2_cell.interleaver import sent_order
from goldcell.refmodel.ofdm.mode import P1_SAMPLES
from goldcell.refmodel.ofdm.p1 import p1_fields, p1_samples
from goldcell.refmodel.ofdm.signals import T2Signal
from goldcell.refmodel.ofdm.symbols import carriers_of, reduce_peaks, useful_parts, with_guards
from goldcell.refmodel.ofdm.t2_frame import layout_of
from goldcell.refmodel.standards.prbs import bb_scramble
from goldcell.refmodel.transport.bb.adaptation import Adaptation
from goldcell.refmodel.transport.bb.framer import Framer
from goldcell.refmodel.transport.packets import PacketSupply
from goldcell.refmodel.transport.signalling import l1
from goldcell.refmodel.transport.signalling.l1_coding import post_code, pre_code

_FRAMES_PER_SUPERFRAME = 2


def l1_of(signal: T2Signal, frame: int) -> tuple[l1.Values, l1.Post]:
    """L1-pre, as yet without the sizes of L1-post, and L1-post."""
    mode, ofdm, service = signal.mode, signal.ofdm, signal.service
    s1, s2 = p1_fields(ofdm)
    pre = {
        "bwt_ext": ofdm.extended,
        "s1": s1,
        "s2": s2,
        "guard_interval": l1.code_of("guard_interval", ofdm.guard),
        "papr": l1.PAPR_TR * (ofdm.papr == "tr"),
        "l1_mod": l1.code_of("l1_mod", ofdm.l1_modulation),
        "pilot_pattern": l1.code_of("pilot_pattern", ofdm.pattern),
        "cell_id": service.cell_id or 0,
        "network_id": service.network_id,
        "t2_system_id": service.t2_system_id,
        "num_t2_frames": _FRAMES_PER_SUPERFRAME,
        "num_data_symbols": ofdm.symbols - ofdm.p2_symbols,
        "num_rf": 1,
        "t2_version": l1.code_of("t2_version", service.version),
        "l1_post_scrambled": service.l1_scrambled,
    }
    plp = {
        "plp_type": l1.PLP_TYPE_1,
        "plp_payload_type": l1.PAYLOAD_TS,
        "plp_group_id": 1,
        "plp_cod": l1.code_of("plp_cod", mode.rate),
        "plp_mod": l1.code_of("plp_mod", mode.modulation),
        "plp_rotation": mode.rotation,
        "plp_fec_type": l1.code_of("plp_fec_type", mode.frame),
        "plp_num_blocks_max": signal.framing.fec_blocks or 0,
        "plp_num_blocks": signal.framing.fec_blocks or 0,
        "frame_interval": 1,
        "time_il_length": signal.framing.ti_blocks or 0,
        "plp_mode": 0 if service.version == "1.1.1" else 1 + (service.input_mode != "normal"),
    }
    common = {"sub_slices_per_frame": 1, "num_plp": 1, "frequency": service.frequency}
    return pre, l1.Post(common | {"frame_idx": frame % _FRAMES_PER_SUPERFRAME}, (plp,))


def l1_cells(pre: l1.Values, post: l1.Post, p2_symbols: int) -> tuple[Cells, Cells]:
    bits, modulation = l1.post_bits(pre, post), str(l1.name_of("l1_mod", pre))
    code = post_code(len(bits), modulation, p2_symbols, bool(pre["l1_post_scrambled"]))
    sizes = {"l1_post_size": code.cells, "l1_post_info_size": len(bits) - l1.CRC_BITS}
    return pre_code().encode(l1.pre_bits({**pre, **sizes})), code.encode(bits)


class T2Transmitter:
    def __init__(self, signal: T2Signal) -> None:
        self._signal, self._layout = signal, layout_of(signal.ofdm, signal.ofdm.symbols)
        self.shape = self._layout.shape
        self._adaptation = Adaptation(high_efficiency=signal.service.input_mode != "normal")
        bits = self._adaptation.filling_bits(signal.mode.code.k_bch, signal.framing.fec_blocks or 0)
        samples = P1_SAMPLES + signal.ofdm.symbols * self.shape.length
        self.stream_rates = [float(bits / samples)]
        """In bits for each sample."""

    def frame(self, cells: Cells, number: int) -> Columns:
        """The stages from a frame's ``cells[block, cell]`` to its carriers."""
        interleaved = np.empty(cells.size, np.complex64)
        interleaved[sent_order(self._signal.framing, cells.shape[1])] = cells
        signalling = l1_cells(*l1_of(self._signal, number), self._signal.ofdm.p2_symbols)
        stages = self._layout.build(*signalling, interleaved)
        return {"time_interleaved": interleaved[None], **stages}

    def pieces(self, packets: PacketSupply) -> Iterator[Columns]:
        """Each frame's stages, up to the cells."""
        mode, service = self._signal.mode, self._signal.service
        framer = Framer(mode.code.k_bch, self._adaptation, packets)
        for _ in range(service.frames) if service.frames else itertools.count():
            if not (service.frames or packets.has_more_than(framer.whole_packets)):
                return
            stages: Columns = {"bbframe": framer.frames(self._signal.framing.fec_blocks or 0)}
            stages["scrambled"] = bb_scramble(stages["bbframe"])
            yield stages | encode_blocks(mode, stages["scrambled"])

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
