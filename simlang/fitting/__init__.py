"""Input analysis: from observations to a line of a model. `fit.fit` is the way in."""
