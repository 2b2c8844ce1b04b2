"""Checking a model's declarations, and gathering them into the IR."""
