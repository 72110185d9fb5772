"""From a series and a model to estimates, their uncertainty, and what the data cannot tell."""
