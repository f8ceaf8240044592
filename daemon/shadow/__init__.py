"""The live plan against fixed plans, on the trips that followed."""
