"""Arrival processes, from their time stamps."""
