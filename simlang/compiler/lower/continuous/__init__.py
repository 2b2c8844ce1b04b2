"""Continuous state, its crossings, and `when` blocks."""
