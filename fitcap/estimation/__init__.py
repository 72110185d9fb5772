"""From the estimator's starts to the optimum of a likelihood."""
