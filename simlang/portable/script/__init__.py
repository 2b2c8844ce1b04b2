"""The command line of a standalone module."""
