"""Yosys and nextpnr flows: HDL files in, a typed report out."""
