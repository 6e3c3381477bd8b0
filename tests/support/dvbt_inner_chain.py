"""The three inner receiver cores as one, and transmissions to try it on."""

from dataclasses import dataclass

import numpy as np

from goldcell.cores import t_bit_deinterleaver, t_demapper, t_symbol_deinterleaver
from goldcell.cores.chain import chain_core
from goldcell.refmodel.base.chain import ChainConfig
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.interleave.t_inner import config as configs
from goldcell.refmodel.interleave.t_inner.interleaver import modulate
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_KEYS
from goldcell.refmodel.standards.dvbt_mode import TMode

ALL_ANY = dict.fromkeys(MODE_KEYS, "any")
STAGES = {
    "demapper": t_demapper.CORE,
    "symbols": t_symbol_deinterleaver.CORE,
    "bits": t_bit_deinterleaver.CORE,
}
_DEFAULTS = TDemapperConfig(), configs.SymbolDeinterleaverConfig(), configs.BitDeinterleaverConfig()


@dataclass(frozen=True, kw_only=True)
class InnerConfig(ChainConfig):
    demapper: TDemapperConfig = _DEFAULTS[0]
    symbols: configs.SymbolDeinterleaverConfig = _DEFAULTS[1]
    bits: configs.BitDeinterleaverConfig = _DEFAULTS[2]


CORE = chain_core("t-inner", "From cells to the Viterbi decoder's input", InnerConfig, STAGES)


def for_each_stage(keys):
    return dict.fromkeys(STAGES, keys)


def transmissions(*frames):
    """From each frame's symbols and mode keys: the input arrays, and the bits that should leave."""
    rng, cells, wanted, columns = np.random.default_rng(0), [], [], []
    for symbols, keys in frames:
        mode = TDemapperConfig(**keys)
        signal = TMode(fft=mode.fft, modulation=mode.modulation, hierarchy=mode.hierarchy)
        sent = {p: rng.integers(0, 2, symbols * signal.coded_bits(p)) for p in signal.priorities}
        stages = modulate(signal, *sent.values(), first_symbol=mode.first_symbol == "odd")
        cells.append(stages["cells"].ravel())
        wanted.append(sent[mode.priority])
        columns.append([str(getattr(mode, name)) for name in MODE_KEYS])
    y = np.concatenate(cells)
    h = rng.uniform(0.7, 1.4, len(y)) * np.exp(2j * np.pi * rng.random(len(y)))
    arrays = {"y": h * y + complex_noise(rng, len(y), 1e-5), "h": h, "noise_var": 0.003}
    arrays |= dict(zip(MODE_KEYS, np.transpose(columns), strict=True))
    return arrays | {"lengths": list(map(len, cells))}, np.concatenate(wanted)
