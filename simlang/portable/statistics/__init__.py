"""Confidence intervals across replications, and the table that shows them."""
