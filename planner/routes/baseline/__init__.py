"""The paper's point of comparison: routes made from shortest paths over adjacent zones. Start at `stops`."""
