"""Fitting a trained model to its wearer again."""
