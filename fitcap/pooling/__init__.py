"""Several series in one likelihood, with shared, random and separate parameters.

It is a nonlinear mixed model, fitted by Laplace's approximation. The population-level parameters
are the `whole` (`common.py`), and each series is a `Member`. The inner problem finds each member's
conditional mode (`laplace.py`), and the outer one moves the whole (`joint.py`).
"""
