"""The small controller that calibrates a build with a button."""
