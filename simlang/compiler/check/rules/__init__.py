"""The errors and warnings that are found in the finished IR."""
