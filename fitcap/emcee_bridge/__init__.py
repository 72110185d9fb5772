"""One model's posterior, sampled by emcee: its target, moves, chains and convergence."""
