"""The transmit stages as model-only cores, each a reference for a user's RTL."""

from collections.abc import Callable
from typing import Any, TypeVar

from goldcell.cores.core import Core
from goldcell.refmodel.chains.transmit_stages import config as configs
from goldcell.refmodel.chains.transmit_stages import model
from goldcell.refmodel.chains.transmit_stages.stage import Stage
from goldcell.refmodel.fec.code_choice import CodeChoice
from goldcell.refmodel.fec.frames import MODE_ARRAYS

C = TypeVar("C", bound=configs.StageConfig)

_MODE_KEYS = (
    *("standard", "frame", "rate", "modulation", "rotation", "fft", "hierarchy", "lp_rate"),
    *("scheme", "bpcu", "imbalance_db"),
)


def _core(
    name: str,
    summary: str,
    config_type: type[C],
    stage: Callable[[C], Stage],
    takes: tuple[str, str],
    gives: tuple[str, str],
    also: tuple[str, ...] = (),
) -> Core[C]:
    """``takes`` and ``gives`` are an array's name and description; ``also`` has other names."""
    names = (takes[0], *also)
    modes: dict[str, str] = MODE_ARRAYS if issubclass(config_type, CodeChoice) else {}
    return Core(
        name=name,
        summary=f"{summary} (model only)",
        config=config_type,
        model=lambda config, stream: stage(config).model(stream),
        stimulus=lambda config, seed, words: stage(config).stimulus(seed, words),
        input_arrays=dict([takes]),
        optional_arrays={**dict.fromkeys(also, f"another name for {takes[0]}"), **modes},
        other_names=also,
        output_arrays=dict([gives]),
        mode_keys=tuple(key for key in _MODE_KEYS if key in config_type.key_info()),
        to_stream=lambda config, arrays: stage(config).to_stream(arrays, names),
        model_arrays=lambda config, arrays: stage(config).model_arrays(arrays, names, gives[0]),
    )


_STAGES: list[Core[Any]] = [
    _core(
        "bb-scrambler",
        "BB scrambler of DVB-T2, NGH and S2",
        configs.BbScramblerConfig,
        model.bb_scrambler,
        takes=("bits", "[frame, k_bch] of 0 and 1"),
        gives=("bits", "[frame, k_bch] scrambled"),
        also=("bbframe",),
    ),
    _core(
        "bch-encoder",
        "BCH encoder of DVB-T2, NGH and S2",
        configs.BchEncoderConfig,
        model.bch_encoder,
        takes=("bits", "[frame, k_bch] of 0 and 1"),
        gives=("bits", "[frame, k_ldpc] codewords"),
        also=("scrambled",),
    ),
    _core(
        "ldpc-encoder",
        "LDPC encoder of DVB-T2, NGH and S2",
        configs.LdpcEncoderConfig,
        model.ldpc_encoder,
        takes=("bits", "[frame, k_ldpc] of 0 and 1"),
        gives=("bits", "[frame, n_ldpc] codewords, before any parity interleaving"),
        also=("bch",),
    ),
    _core(
        "t2-bit-interleaver",
        "DVB-T2 parity and column-twist interleavers, and demultiplexer",
        configs.T2BitInterleaverConfig,
        model.t2_bit_interleaver,
        takes=("bits", "[block, n_ldpc] LDPC codewords"),
        gives=("words", "[block, cell] cell words, y0 on top"),
        also=("ldpc",),
    ),
    _core(
        "t2-mapper",
        "DVB-T2 mapper, with rotation and Q delay",
        configs.T2MapperConfig,
        model.t2_mapper,
        takes=("words", "[block, cell] cell words, y0 on top"),
        gives=("cells", "[block, cell] complex"),
        also=("cell_words",),
    ),
    _core(
        "t2-cell-interleaver",
        "DVB-T2 cell interleaver",
        configs.T2CellsConfig,
        model.t2_cell_interleaver,
        takes=("cells", "[block, cell] complex: one TI block"),
        gives=("cells", "[block, cell] complex"),
    ),
    _core(
        "t2-time-interleaver",
        "DVB-T2 time interleaver",
        configs.T2CellsConfig,
        model.t2_time_interleaver,
        takes=("cells", "[block, cell] complex: one TI block, cell-interleaved"),
        gives=("cells", "[1, blocks * cells] complex"),
    ),
    _core(
        "t2-frequency-interleaver",
        "DVB-T2 frequency interleaver, for symbols of one size",
        configs.T2FrequencyInterleaverConfig,
        model.t2_frequency_interleaver,
        takes=("cells", "[symbol, cell] complex"),
        gives=("cells", "[symbol, cell] complex"),
    ),
    _core(
        "mimo-encoder",
        "Mapper and precoder for 2x2 SM, eSM and eSM-PH; a lane for each antenna",
        configs.MimoEncoderConfig,
        model.mimo_encoder,
        takes=("words", "[block, use] of bpcu bits, the first on top"),
        gives=("cells", "[block, use, tx] complex"),
    ),
    _core(
        "t-scrambler",
        "DVB-T energy dispersal",
        configs.StageConfig,
        model.t_scrambler,
        takes=("ts", "[packet, 188] bytes of a transport stream, or a .ts file"),
        gives=("bytes", "[packet, 188]; packet 0 has the inverted sync byte"),
        also=("packets", "bytes"),
    ),
    _core(
        "rs-encoder",
        "Reed-Solomon encoder over bytes",
        configs.RsEncoderConfig,
        model.rs_encoder,
        takes=("bytes", "[packet, length - parity] messages"),
        gives=("bytes", "[packet, length] codewords"),
        also=("dispersed",),
    ),
    _core(
        "t-outer-interleaver",
        "DVB-T outer interleaver",
        configs.StageConfig,
        model.t_outer_interleaver,
        takes=("bytes", "[packet, 204] Reed-Solomon codewords"),
        gives=("bytes", "[packet, 204], from delay lines full of zeros"),
        also=("rs",),
    ),
    _core(
        "convolutional-encoder",
        "Convolutional encoder with DVB-T's puncturing",
        configs.ConvolutionalEncoderConfig,
        model.convolutional_encoder,
        takes=("bits", "one stream of 0 and 1"),
        gives=("bits", "the coded bits in sent order, from state 0"),
    ),
    _core(
        "t-bit-interleaver",
        "DVB-T demultiplexer and bit interleavers",
        configs.TBitInterleaverConfig,
        model.t_bit_interleaver,
        takes=("words", "[symbol, cell] coded bits, the first on top, hp above lp"),
        gives=("words", "[symbol, cell], y0 on top"),
        also=("inner_coded",),
    ),
    _core(
        "t-symbol-interleaver",
        "DVB-T symbol interleaver",
        configs.TSymbolInterleaverConfig,
        model.t_symbol_interleaver,
        takes=("words", "[symbol, cell], y0 on top"),
        gives=("words", "[symbol, cell] cell words"),
        also=("bit_interleaved",),
    ),
    _core(
        "t-mapper",
        "DVB-T mapper, hierarchical or not",
        configs.TMapperConfig,
        model.t_mapper,
        takes=("words", "[symbol, cell] cell words, y0 on top"),
        gives=("cells", "[symbol, cell] complex"),
        also=("cell_words",),
    ),
]
CORES = {core.name: core for core in _STAGES}
