"""Plans in the formats of transit and map tools."""
