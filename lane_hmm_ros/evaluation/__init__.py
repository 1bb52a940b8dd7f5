"""How well the tracker does: simulated drives, true lanes, metrics and baselines."""
