"""The golden model, and all that the other packages share. The public names are in ``api``."""
