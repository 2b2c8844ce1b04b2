"""Theory and empirical tests of a random number generator, for `simlang rng`."""
