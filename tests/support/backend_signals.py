"""GNU Radio's transmissions as input for the back ends, and the packets that should come out."""

import json
from functools import cache

import numpy as np
from support.dvbt_cases import load_case
from support.paths import DATA

from goldcell.refmodel.channel.cells import complex_noise, fading_gains
from goldcell.refmodel.interleave.t2_cell.interleaver import deinterleave_cells
from goldcell.refmodel.standards.t2_modes import T2Mode

T2_NAMES = (
    *("t2-1k-qpsk-12", "t2-2k-16qam-35", "t2-4k-64qam-23-tr"),
    *("t2-32k-256qam-23", "t2-lite-2k-qpsk-13", "t2-8k-16qam-34-miso"),
)
T2_KEYS, T_KEYS = ("frame", "rate", "modulation", "rotation"), ("fft", "modulation", "rate")
CLEAR_DB = 28


class T2Case:
    def __init__(self, name):
        stored = np.load(DATA / "t2-cells" / f"{name}.npz")
        config = json.loads(str(stored["config"]))
        self.keys = {key: config[key] for key in T2_KEYS}
        self.unit = 187 if config["input_mode"] == "high-efficiency" else 188
        self.ts, self.frames, self.ti_blocks = stored["ts"], stored["bbframe"], stored["ti_blocks"]
        self.block_cells = T2Mode(**self.keys).cells_per_block
        self.time_interleaved = stored["levels"][stored["time_interleaved"]].view(np.complex64)
        parts = np.split(self.time_interleaved, np.cumsum(self.ti_blocks)[:-1] * self.block_cells)
        self.cells = np.concatenate([deinterleave_cells(x, self.block_cells) for x in parts])

    def touching(self, blocks):
        """Of each packet that was sent whole, whether it has a byte in one of these blocks."""
        field = self.frames.shape[1] - 10
        starts = np.arange(len(self.frames) * field // self.unit) * self.unit
        return np.isin(starts // field, blocks) | np.isin((starts + self.unit - 1) // field, blocks)

    def packets(self, without=()):
        lost = self.touching(without)
        return self.ts[: len(lost)][~lost]


t2_case = cache(T2Case)


def faded(cells, cn_db, seed=1):
    """Rayleigh. ``cn_db`` may have a value for each row."""
    rng, noise_var = np.random.default_rng(seed), 10 ** (-np.asarray(cn_db, float) / 10)
    h = fading_gains(rng, cells.shape, "rayleigh")
    noise = complex_noise(rng, cells.shape, 1.0) * np.sqrt(noise_var)[..., None]
    return {"y": h * cells + noise, "h": h, "noise_var": noise_var}


def joined(frames):
    """One input, from each frame's cells, C/N and mode keys."""
    parts = [faded(cells.ravel(), cn_db, seed) for seed, (cells, cn_db, _) in enumerate(frames)]
    arrays = {name: np.hstack([part[name] for part in parts]) for name in parts[0]}
    arrays |= {name: np.array([keys[name] for *_, keys in frames]) for name in frames[0][2]}
    return arrays | {"lengths": [cells.size for cells, *_ in frames]}


def t2_mishaps():
    """Six modes in turn, with a block cut at its start, one cut short, and one drowned in noise.

    Gives the input, the packets that should come out unflagged, and how many should be flagged.
    """
    frames, wanted, flagged = [], [], 0
    for number, case in enumerate(map(t2_case, T2_NAMES)):
        blocks = [[cells, CLEAR_DB, case.keys] for cells in case.cells]
        if number == 0:  # what a source still sends after a reset
            blocks[0][0] = blocks[0][0][3000:]
        if number == 2:
            blocks[1][0] = blocks[1][0][:-1]
        if number == 3:
            blocks[2][1], flagged = 17, case.touching([2]).sum()
        frames += blocks
        wanted.append(case.packets(without={0: [0], 2: [1], 3: [2]}.get(number, [])))
    return joined(frames), np.concatenate(wanted), flagged


def t_signal(name, symbols=slice(None)):
    case = load_case(name)
    return case.arrays["cells"][symbols], {key: getattr(case.mode, key) for key in T_KEYS}


def t_packets(name, first_symbol=0, symbols=None):
    """From the first whole group in these symbols to the last packet that they hold whole."""
    case = load_case(name)
    bits, end = case.mode.message_bits(), symbols or len(case.arrays["cells"])
    first = -(-first_symbol * bits // (8 * 1632)) * 8
    return case.arrays["ts"][first : end * bits // 1632 - 11]


def t_mishaps():
    """Three modes in turn: one joined at an odd symbol, and one cut in the middle of a symbol.

    Gives the input, and the packets that should come out unflagged.
    """
    plan = [("t-2k-16qam-23", 3, 24), ("t-8k-64qam-23", 0, 4), ("t-2k-qpsk-78", 0, 20)]
    frames = []
    for name, first, end in plan:
        cells, keys = t_signal(name, slice(first, end))
        frames.append([cells, CLEAR_DB, keys | {"first_symbol": ("even", "odd")[first % 2]}])
    frames[1][0] = t_signal(plan[1][0])[0].ravel()[: 4 * 6048 + 1000]
    return joined(frames), np.concatenate([t_packets(*part) for part in plan])
