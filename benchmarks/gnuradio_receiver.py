"""GNU Radio's DVB-T receiver for 8K, 64-QAM 2/3, guard 1/32: the peer of signal_speed.py.

/usr/bin/python3 benchmarks/gnuradio_receiver.py IN.cs16 OUT.ts
"""

import sys

from gnuradio import blocks, dtv, fft, gr

SIZE, CARRIERS, CELLS, GUARD = 8192, 6817, 6048, 256


def main() -> None:
    qam, rate = (dtv.MOD_64QAM, dtv.NH), dtv.C2_3
    signalled = (*qam, rate, rate, dtv.GI_1_32, dtv.T8k, 1, 0)
    graph = gr.top_block()
    graph.connect(
        blocks.file_source(gr.sizeof_short, sys.argv[1]),
        blocks.interleaved_short_to_complex(False, False, 4096),
        dtv.dvbt_ofdm_sym_acquisition(1, SIZE, CARRIERS, GUARD, 30),
        fft.fft_vcc(SIZE, True, fft.window.rectangular(SIZE), True),
        dtv.dvbt_demod_reference_signals(gr.sizeof_gr_complex, SIZE, CELLS, *signalled),
        dtv.dvbt_demap(CELLS, *qam, dtv.T8k, 1),
        dtv.dvbt_symbol_inner_interleaver(CELLS, dtv.T8k, 0),
        dtv.dvbt_bit_inner_deinterleaver(CELLS, *qam, dtv.T8k),
        blocks.vector_to_stream(gr.sizeof_char, CELLS),
        dtv.dvbt_viterbi_decoder(*qam, rate, 768),
        dtv.dvbt_convolutional_deinterleaver(136, 12, 17),
        dtv.dvbt_reed_solomon_dec(2, 8, 0x11D, 255, 239, 8, 51, 8),
        dtv.dvbt_energy_descramble(8),
        blocks.file_sink(gr.sizeof_char, sys.argv[2]),
    )
    graph.run()


if __name__ == "__main__":
    main()
