"""Readouts that are fitted without gradients through time."""
