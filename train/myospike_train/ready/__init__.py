"""Training the frozen layers of `ready`, which any wearer then calibrates."""
