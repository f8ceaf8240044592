"""The operator's controls that a plan lists."""

from datetime import datetime
from typing import Annotated

from msgspec import Meta, Struct

from stream.events.model import ControlKind


class ListedControl(Struct, frozen=True, kw_only=True):
    """A control that is in force or to come. Only the target that its kind needs is set."""

    id: str
    kind: ControlKind
    zone: Annotated[str | None, Meta(description="The stop of `close_stop`.")] = None
    departure: Annotated[str | None, Meta(description="The trip of `cancel_departure`.")] = None
    bus: Annotated[str | None, Meta(description="The bus of `take_bus_out`.")] = None
    buses: Annotated[int | None, Meta(description="The most buses that `cap_fleet` allows.")] = None
    start: datetime
    end: Annotated[datetime | None, Meta(description="Without one, it holds until it is undone.")] = None
    reason: Annotated[str, Meta(description="The operator's words, which riders may see.")] = ""


class RefusedControl(Struct, frozen=True, kw_only=True):
    """A control, or the undoing of one, that had no effect."""

    id: str
    time: Annotated[datetime, Meta(description="When it was sent.")]
    cause: str
