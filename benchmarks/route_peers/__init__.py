"""Other ways to solve stage 1. Each takes the planner's own `Problem`, so the inputs are the same."""
