"""A local worker: batches in on standard input, counts out. It ends when its parent does."""

import os
import pickle
import sys
from contextlib import suppress

from goldcell.link.batches import run_batch


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # a stray print must not land among the replies
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            batch = pickle.load(sys.stdin.buffer)
            try:
                reply: object = run_batch(batch)
            except Exception as error:
                reply = error
            replies.write(pickle.dumps(reply))


if __name__ == "__main__":
    serve()
