"""Training, import from other frameworks, and the classical baselines."""
