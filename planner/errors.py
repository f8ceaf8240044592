"""The error a user can mend."""


class InputError(ValueError):
    """Input or settings that cannot be used. The message is one line and names the cause."""
