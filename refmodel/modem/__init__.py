"""Whole DVB-T and DVB-T2 signals: signalling, frames, and the transmitters."""
