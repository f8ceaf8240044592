"""A city that runs a hub's orders and answers back, made from a user's own files."""
