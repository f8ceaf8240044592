"""`--method exact`: one route at a time, each proven the best that is left. Start at `greedy`."""
