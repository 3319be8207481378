"""Design and calibration of the encoders."""
