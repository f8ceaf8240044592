"""How a stored value of an earlier format becomes one of the next. A released step is never changed.

A step edits the plain dicts and lists that msgpack gives, so it does not depend on today's classes.
"""

from collections.abc import Callable
from typing import Any


def _to_2(name: str, value: Any) -> None:
    """Format 2 knows of buses and riders."""
    if name == "checkpoint":
        _runs_to_orders(value["state"]["dispatch"])
        _travel_to_2(value["state"]["windows"]["travel"])


def _runs_to_orders(dispatch: Any) -> None:
    """A trip was taken to run as published. It had been listed for about an hour."""
    dispatch["orders"] = []
    for line, number, bus, time, from_hub, to_hub, stop_times, back, ready, _ in dispatch.pop("runs"):
        times = [seconds // 1 for seconds in (*stop_times, back)]
        trip = {"line": line, "to_hub_line": line, "time": time // 1, "from_hub": from_hub, "to_hub": to_hub}
        trip |= {"published": times, "expected": times, "ready": ready, "riders": [0.0] * len(stop_times)}
        order = {
            "id": f"{line}-{number}",
            "bus": bus,
            "listed": time - 3600,
            "leaves": time // 1,
            "trip": trip,
        }
        dispatch["orders"].append(order)


def _travel_to_2(travel: dict[str, Any]) -> None:
    """Places keep their readings and normal. What came of comparing them with the network is found anew."""
    places = [[*place[:3], *place[4:7]] for place in travel.pop("places")]
    travel["speeds"] = {"places": places}
    del travel["held_effects"], travel["held_delays"]


def _to_3(name: str, value: Any) -> None:
    """Format 3 knows the ids of zones and topics. Those of an earlier value stay unknown."""
    if name == "dead-letters":
        for topic, partition in list(value):
            value[topic, "", partition] = value.pop((topic, partition))


STEPS: list[Callable[[str, Any], None]] = [_to_2, _to_3]
"""The first leads from format 1 to format 2. Each is given the value's name, and the value."""
