"""Data, a model and a noise, joined: how likely each set of parameters makes the observations.

`base.py` has the interface, and `problem.py` sets a model against a series. Noise is of two kinds:

- Beside a deterministic curve (`curve.py`): `independent.py`, `correlated.py` and `counts.py`.
- In the population itself (`state_space.py`): `process.py`, whose state is in `hidden.py`.

`binding.py` picks the class for a noise's name.
"""
