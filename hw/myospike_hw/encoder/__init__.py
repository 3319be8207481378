"""Encoders: samples in, groups of spikes out."""
