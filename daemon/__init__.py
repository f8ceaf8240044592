"""When to plan, and who hears of it."""
