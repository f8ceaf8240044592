"""The scoring model, in the form that compiled kernels share."""
