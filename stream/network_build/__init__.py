"""A network from zone shapes and trip records, or from a travel-time matrix."""
