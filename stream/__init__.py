"""Events in, snapshot out."""
