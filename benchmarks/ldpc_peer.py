"""Time another LDPC decoder, given as a program that is already built.

It is run as ``PROGRAM FRAME RATE ITERATIONS``, as in ``normal 1/2 25``, with frames of LLRs on its
standard input: int8 for ldpc_speed.py and float32 for ldpc_float_speed.py. It decodes as many as it
takes at once, for every iteration, and prints the code's k and its CPU seconds for each frame.
"""

import argparse
import shutil
import subprocess

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.standards.fec_codes import FecCode


def program(text: str) -> str:
    if not (found := shutil.which(text)):
        raise argparse.ArgumentTypeError(f"{text} is not a program")
    return found


def frame_seconds(peer: str, code: FecCode, llrs: NDArray[np.generic], iterations: int) -> float:
    command = [peer, code.frame, code.rate, str(iterations)]
    k, seconds = subprocess.check_output(command, input=llrs.tobytes()).split()
    if int(k) != code.k_ldpc:
        raise SystemExit(f"the peer decoded another code than {code}")
    return float(seconds)
