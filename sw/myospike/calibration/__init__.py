"""Fitting a readout to a wearer from a few trials, behind a network that stays as it is."""
