"""Fits to right-censored values."""
