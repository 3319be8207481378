"""Splits, scored instants and metrics."""
