"""Convolutional codes and their Viterbi decoder."""
