"""Data, a model and a noise, joined: how likely each set of parameters makes the observations."""
