"""Population models: their curves, their landmarks, and the estimator of their parameters."""
