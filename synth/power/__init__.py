"""Simulate a gate netlist, and turn its toggles into energy."""
