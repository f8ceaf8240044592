"""Stage 1: routes that cover the most demand in one direction."""
