"""The kinds of event, their messages, and the checks that each must pass."""
