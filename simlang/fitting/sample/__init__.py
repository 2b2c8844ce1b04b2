"""The observations, and a first look at them."""
