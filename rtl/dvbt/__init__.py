"""The stages of DVB-T around its Viterbi and Reed-Solomon decoders."""
