"""Readers of recordings. Each data set brings its own split and scoring rule."""
