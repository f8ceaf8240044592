"""`--method best`: stops, pairing, lines and buses together, on the real objective."""
