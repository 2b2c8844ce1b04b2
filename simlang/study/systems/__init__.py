"""What is simulated: a compiled model with its scenario chosen and its params set."""
