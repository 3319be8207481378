"""Loading a model from the flash."""
