"""Simulation: cocotb benches, models of what surrounds the chip, and their runners."""
