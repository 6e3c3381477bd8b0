"""The Viterbi decoder."""
