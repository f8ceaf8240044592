"""What a plan may do and what it earns, in the form that compiled kernels share."""
