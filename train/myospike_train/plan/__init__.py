"""Settling everything about a training before it starts."""
