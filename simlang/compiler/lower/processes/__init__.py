"""Processes, their waits and their resources."""
