"""The families of distributions, and the estimates of their parameters."""
