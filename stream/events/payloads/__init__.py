"""From the bytes of a record to its fields, however its producer framed, wrapped and serialized them."""
