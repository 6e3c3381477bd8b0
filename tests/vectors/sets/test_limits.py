"""A set that would not fit in memory is refused before any of it is made."""

from functools import partial

import pytest

import goldcell
from goldcell.api.options import MAX_WORDS
from goldcell.cores import core_names, find_core
from goldcell.vectors.sets.vector_set import check_size


def test_every_command_refuses_too_many_wide_words(tmp_path):
    for command in (
        partial(goldcell.write_vectors, out=tmp_path),
        goldcell.cosim,
        goldcell.coverage,
    ):
        with pytest.raises(goldcell.InputError, match=r"words= may be up to .* bits in an input"):
            command("ldpc-decoder", llrs_per_word=360, lanes=360, words=MAX_WORDS)


def test_the_words_of_a_loss_count_for_each_mode(tmp_path):
    with pytest.raises(goldcell.InputError, match=r"in each of \d+ modes"):
        goldcell.write_vectors(
            "ldpc-decoder", rate="any", frame="any", words=MAX_WORDS, for_loss=True, out=tmp_path
        )


@pytest.mark.parametrize("core", core_names())
def test_a_default_core_takes_the_most_words(core):
    layout = find_core(core).config().input_layout
    check_size(layout, MAX_WORDS)
    with pytest.raises(goldcell.InputError):
        check_size(layout, MAX_WORDS, modes=1000)


@pytest.mark.parametrize(
    ("core", "key"), [("t2-frequency-interleaver", "symbol_cells"), ("mimo-encoder", "block_cells")]
)
def test_millions_of_tiny_frames_are_refused(core, key, tmp_path):
    with pytest.raises(goldcell.InputError, match="up to 250,000 with 1 in a frame"):
        goldcell.write_vectors(core, config={key: 1}, words=MAX_WORDS, out=tmp_path)
