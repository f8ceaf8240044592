"""How long drives take, from trips and speed readings."""
