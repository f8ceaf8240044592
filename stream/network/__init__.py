"""A city's zones and usual travel times, and the folder that holds them."""
