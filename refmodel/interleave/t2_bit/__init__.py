"""DVB-T2's bit interleaver and demultiplexer."""
