"""From the estimator's starts to the optimum of a likelihood, or to the mass of a posterior.

Maximum likelihood begins in `estimate.py`, which runs a `Search` for each noise. A posterior is a
`Density`, whose `Modes` start the importance sampler of its `Evidence`.
"""
