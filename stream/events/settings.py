"""What a record cannot say about its own format."""

from msgspec import Struct


class PayloadSettings(Struct, frozen=True, kw_only=True):
    """Payloads."""
