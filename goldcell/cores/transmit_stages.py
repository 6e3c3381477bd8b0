"""The transmit stages as model-only cores, each a reference for a user's RTL."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, get_type_hints

from goldcell.cores.core import Core
from goldcell.refmodel.chains.transmit_stages import bit_interleavers, convolutional, ldpc, model
from goldcell.refmodel.chains.transmit_stages.config import StageConfig
from goldcell.refmodel.chains.transmit_stages.stage import Stage
from goldcell.refmodel.fec.code_choice import CodeChoice
from goldcell.refmodel.fec.frames import MODE_ARRAYS
from goldcell.refmodel.fec.ldpc.choice import LdpcChoice
from goldcell.refmodel.fec.ldpc.frames import LDPC_MODE_ARRAYS

C = TypeVar("C", bound=StageConfig)

_MODE_KEYS = (
    *("standard", "frame", "rate", "modulation", "rotation", "fft", "hierarchy", "lp_rate"),
    *("scheme", "bpcu", "imbalance_db", "base_graph", "lifting", "layers"),
)


def _core(
    stage: Callable[[C], Stage],
    summary: str,
    takes: tuple[str, str],
    gives: tuple[str, str],
    also: tuple[str, ...] = (),
) -> Core[C]:
    """The core has the name of ``stage``, and the config that it takes.

    ``takes`` and ``gives`` are an array's name and description; ``also`` has other names.
    """
    config_type: type[C] = get_type_hints(stage)["config"]
    names = (takes[0], *also)
    modes: dict[str, str] = MODE_ARRAYS if issubclass(config_type, CodeChoice) else {}
    modes = LDPC_MODE_ARRAYS if issubclass(config_type, LdpcChoice) else modes
    return Core(
        name=stage.__name__.replace("_", "-"),
        summary=f"{summary} (model only)",
        config=config_type,
        model=lambda config, stream: stage(config).model(stream),
        stimulus=lambda config, seed, words: stage(config).stimulus(seed, words),
        input_arrays=dict([takes]),
        optional_arrays={**dict.fromkeys(also, f"another name for {takes[0]}"), **modes},
        other_names=also,
        output_arrays=dict([gives]),
        mode_keys=tuple(
            key for key in dict.fromkeys((*_MODE_KEYS, *modes)) if key in config_type.key_info()
        ),
        to_stream=lambda config, arrays: stage(config).to_stream(arrays, names),
        model_arrays=lambda config, arrays: stage(config).model_arrays(arrays, names, gives[0]),
    )


_INTERLEAVERS: dict[Callable[[Any], Stage], str] = {
    bit_interleavers.s2_bit_interleaver: "DVB-S2 and S2X",
    bit_interleavers.atsc3_bit_interleaver: "ATSC 3.0",
}
_DEINTERLEAVERS: dict[Callable[[Any], Stage], str] = {
    bit_interleavers.s2_bit_deinterleaver: "DVB-S2 and S2X",
    bit_interleavers.atsc3_bit_deinterleaver: "ATSC 3.0",
}
_STAGES: list[Core[Any]] = [
    _core(
        model.bb_scrambler,
        "BB scrambler of DVB-T2, NGH and S2",
        takes=("bits", "[frame, k_bch] of 0 and 1"),
        gives=("bits", "[frame, k_bch] scrambled"),
        also=("bbframe",),
    ),
    _core(
        model.bch_encoder,
        "BCH encoder of DVB-T2, NGH and S2",
        takes=("bits", "[frame, k_bch] of 0 and 1"),
        gives=("bits", "[frame, k_ldpc] codewords"),
        also=("scrambled",),
    ),
    _core(
        ldpc.ldpc_encoder,
        "LDPC encoder of DVB, ATSC 3.0, 5G NR, Wi-Fi, CCSDS or your own matrix",
        takes=("bits", "[frame, k] of 0 and 1"),
        gives=("bits", "[frame, n] the bits sent, before any interleaving; in NR, all bits"),
        also=("bch",),
    ),
    _core(
        ldpc.nr_rate_matcher,
        "5G NR bit selection and interleaving of one code block",
        takes=("bits", "[frame, n] codewords, the first 2 z bits included"),
        gives=("bits", "[frame, e] in the order sent"),
    ),
    _core(
        ldpc.nr_rate_dematcher,
        "5G NR de-interleaving and soft combining of one code block",
        takes=("llr", "[frame, e] or [cell, bit] raw LLRs, from the demapper"),
        gives=("llr", "[frame, n] for the LDPC decoder: 0 if not sent, full scale for a filler"),
    ),
    _core(
        model.t2_bit_interleaver,
        "DVB-T2 parity and column-twist interleavers, and demultiplexer",
        takes=("bits", "[block, n_ldpc] LDPC codewords"),
        gives=("words", "[block, cell] cell words, y0 on top"),
        also=("ldpc",),
    ),
    *(
        _core(
            stage,
            f"Bit interleaver of {standard}",
            takes=("bits", "[block, n] LDPC codewords"),
            gives=("words", "[block, cell] labels, the first bit on top"),
            also=("ldpc",),
        )
        for stage, standard in _INTERLEAVERS.items()
    ),
    *(
        _core(
            stage,
            f"Bit de-interleaver of {standard}",
            takes=("llr", "[cell, bit] or [block, cell, bit] raw LLRs, from the demapper"),
            gives=("llr", "[block, n] in codeword order"),
        )
        for stage, standard in _DEINTERLEAVERS.items()
    ),
    _core(
        model.mapper,
        "Mapper for QAM, PSK, APSK, ATSC 3.0's points or your own",
        takes=("words", "[block, cell] labels, the first bit on top"),
        gives=("cells", "[block, cell] complex"),
        also=("cell_words", "labels"),
    ),
    _core(
        model.t2_mapper,
        "DVB-T2 mapper, with rotation and Q delay",
        takes=("words", "[block, cell] cell words, y0 on top"),
        gives=("cells", "[block, cell] complex"),
        also=("cell_words",),
    ),
    _core(
        model.t2_cell_interleaver,
        "DVB-T2 cell interleaver",
        takes=("cells", "[block, cell] complex: one TI block"),
        gives=("cells", "[block, cell] complex"),
    ),
    _core(
        model.t2_time_interleaver,
        "DVB-T2 time interleaver",
        takes=("cells", "[block, cell] complex: one TI block, cell-interleaved"),
        gives=("cells", "[1, blocks * cells] complex"),
    ),
    _core(
        model.t2_frequency_interleaver,
        "DVB-T2 frequency interleaver, for symbols of one size",
        takes=("cells", "[symbol, cell] complex"),
        gives=("cells", "[symbol, cell] complex"),
    ),
    _core(
        model.mimo_encoder,
        "Mapper and precoder for 2x2 SM, eSM and eSM-PH; a lane for each antenna",
        takes=("words", "[block, use] of bpcu bits, the first on top"),
        gives=("cells", "[block, use, tx] complex"),
    ),
    _core(
        model.t_scrambler,
        "DVB-T energy dispersal",
        takes=("ts", "[packet, 188] bytes of a transport stream, or a .ts file"),
        gives=("bytes", "[packet, 188]; packet 0 has the inverted sync byte"),
        also=("packets", "bytes"),
    ),
    _core(
        model.rs_encoder,
        "Reed-Solomon encoder over bytes",
        takes=("bytes", "[packet, length - parity] messages"),
        gives=("bytes", "[packet, length] codewords"),
        also=("dispersed",),
    ),
    _core(
        model.t_outer_interleaver,
        "DVB-T outer interleaver",
        takes=("bytes", "[packet, 204] Reed-Solomon codewords"),
        gives=("bytes", "[packet, 204], from delay lines full of zeros"),
        also=("rs",),
    ),
    replace(
        _core(
            convolutional.convolutional_encoder,
            "Convolutional encoder with puncturing, for DVB-T, Wi-Fi, CCSDS and other codes",
            takes=("bits", "0 and 1: one stream, or [frame, bit]"),
            gives=("bits", "the coded bits in sent order, each frame from state 0"),
        ),
        optional_arrays={
            "lengths": "the bits in each frame, for frames end to end",
            "rate": "each frame's rate, such as 2/3, for rate=any",
        },
        output_arrays={
            "bits": "coded bits in sent order, each frame from state 0; rows if they are as many",
            "lengths": "[frame] coded bits in each frame, if there are several",
        },
        mode_keys=("rate",),
    ),
    _core(
        model.t_bit_interleaver,
        "DVB-T demultiplexer and bit interleavers",
        takes=("words", "[symbol, cell] coded bits, the first on top, hp above lp"),
        gives=("words", "[symbol, cell], y0 on top"),
        also=("inner_coded",),
    ),
    _core(
        model.t_symbol_interleaver,
        "DVB-T symbol interleaver",
        takes=("words", "[symbol, cell], y0 on top"),
        gives=("words", "[symbol, cell] cell words"),
        also=("bit_interleaved",),
    ),
    _core(
        model.t_mapper,
        "DVB-T mapper, hierarchical or not",
        takes=("words", "[symbol, cell] cell words, y0 on top"),
        gives=("cells", "[symbol, cell] complex"),
        also=("cell_words",),
    ),
]
CORES = {core.name: core for core in _STAGES}
