"""OFDM symbols, frames and pilots."""
