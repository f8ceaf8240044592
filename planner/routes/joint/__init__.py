"""`--method joint`: all routes chosen together. Start at `price_and_dive`."""
