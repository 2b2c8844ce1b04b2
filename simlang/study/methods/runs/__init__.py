"""The ways to carry out `run`, and the result that they share."""
