"""The ``convolutional-encoder`` core, as a reference for a user's RTL."""

from goldcell.cores.stage import stage_core
from goldcell.refmodel.chains.transmit_stages.config import ConvolutionalEncoderConfig
from goldcell.refmodel.chains.transmit_stages.model import convolutional_encoder

CORE = stage_core(
    "convolutional-encoder",
    "Convolutional encoder with DVB-T's puncturing",
    ConvolutionalEncoderConfig,
    convolutional_encoder,
    takes=("bits", "one stream of 0 and 1"),
    gives=("bits", "the coded bits in sent order, from state 0"),
)
