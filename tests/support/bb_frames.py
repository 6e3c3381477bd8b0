"""BB frames of the DVB-T2 Common Simulation Platform, and the streams that they carry."""

import json
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from goldcell.refmodel.transport.bb.adaptation import Adaptation, Pace
from goldcell.refmodel.transport.bb.model import Deframer

FOLDER = Path(__file__).parents[1] / "data" / "bb-frames"
NAMES = sorted(path.stem for path in FOLDER.glob("*.npz"))
SAMPLE_RATE = Fraction(64_000_000, 7)


def bb_case(name):
    stored = np.load(FOLDER / f"{name}.npz")
    case = SimpleNamespace(**json.loads(str(stored["config"])))
    case.ts, case.frames, case.how = stored["ts"], stored["frames"], Adaptation(**case.adaptation)
    case.k_bch = 8 * case.frames.shape[1]
    filling = case.how.filling_bits(case.k_bch, case.blocks[0]) * SAMPLE_RATE / case.frame_samples
    case.pace = Pace(case.bit_rate or filling, SAMPLE_RATE, case.frame_samples, case.delay)
    return case


def cut(frames, failed=(), bad=(), deframer=None):
    """``frames`` are rows of bytes. ``failed`` and ``bad`` are their numbers."""
    marks = (np.isin(np.arange(len(frames)), numbers) for numbers in (failed, bad))
    lengths = [len(frame) for frame in frames]
    return (deframer or Deframer()).cut(np.concatenate(frames), lengths, *marks)
