"""Self-checking benches for a vector set, which need nothing but a simulator."""

import random
import re
from collections.abc import Sequence
from importlib.resources import files

from goldcell.errors import InputError
from goldcell.vectors.judge.findings import Rerun
from goldcell.vectors.sets.formats import SHORT_PASSES
from goldcell.vectors.sets.openings import short_passes
from goldcell.vectors.sets.packing import hex_bytes
from goldcell.vectors.sets.pauses import LONG_PAUSE_CYCLES, PATIENCE_CYCLES, WAIT_EVERY, long_pauses
from goldcell.vectors.sets.vector_set import VectorSet

IDLE_CYCLES = 250_000


def short_pass_files(vector_set: VectorSet, model: Rerun | None) -> dict[str, bytes]:
    """Ahead of each pass's input stand its first frame, its input words and its output words.

    A pass from frame 0 has no words here, as it reads the set's own files.
    """
    given, due = [], []
    for opening in short_passes(vector_set, model, seed=1):
        piece = opening.vectors
        given.append(b"%08x\n%08x\n%08x\n" % (opening.frame, piece.input.words, opening.reach))
        if opening.frame:
            given.append(hex_bytes(piece.input_layout, piece.input, "input"))
            lines = hex_bytes(piece.output_layout, piece.expected, "output").splitlines(True)
            due += lines[: opening.reach]
    return dict(zip(SHORT_PASSES, (b"".join(given) + b"ffffffff\n", b"".join(due)), strict=True))


def bench_text(
    name: str, vector_set: VectorSet, top: str, busy_cycles: int, presets: Sequence[str] = ()
) -> str:
    """Fill in the template ``name``. Lines that are marked for an empty value are dropped.

    ``presets`` are statements that replace the core's initial values.
    """
    if not vector_set.expected.words:
        raise InputError("the model gives no word for this input, so a bench would check nothing")
    given, made = vector_set.input_layout, vector_set.output_layout
    values = {
        "TOP": top,
        "PRESETS": "\n      ".join(presets),
        "INPUT_WORDS": vector_set.input.words,
        "OUTPUT_WORDS": vector_set.expected.words,
        "S_DATA": given.tdata_width,
        "S_USER": given.tuser_width,
        "M_DATA": made.tdata_width,
        "M_USER": made.tuser_width,
        "LONG_PAUSE": LONG_PAUSE_CYCLES,
        "WAIT_EVERY": WAIT_EVERY,
        "PATIENCE": PATIENCE_CYCLES,
        "IDLE_LIMIT": min(IDLE_CYCLES + busy_cycles, 2**31 - 2),
    }
    draw = random.Random(1)
    for side, stream in (("SOURCE", vector_set.input), ("SINK", vector_set.expected)):
        places = long_pauses(stream.lengths, draw, sink=side == "SINK")
        values[f"{side}_WITHIN"], values[f"{side}_EDGE"] = places
    text = files(__package__).joinpath(name).read_text()
    text = re.sub(r"(?m)^(.*) @IF (\w+)@\n", lambda m: f"{m[1]}\n" if values[m[2]] else "", text)
    text = re.sub(r"(?s)@BEGIN (\w+)@\n(.*?)@END \1@\n", lambda m: m[2] * bool(values[m[1]]), text)
    return re.sub(r"@(\w+)@", lambda mark: str(values[mark[1]]), text)
