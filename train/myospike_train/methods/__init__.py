"""The ways to fit a network, one for each `method` of a recipe."""
