"""Models of what surrounds the chip."""
