from msgspec.structs import replace

from daemon.dispatch import changes
from planner.plan import Line

LINE = Line("L1", ("A", "B", "C"), ("C", "D"), 3, 2.0)


def said(old, new, **naming):
    return [(change.line, change.kind, change.detail) for change in changes(old, new, **naming)]


def test_estimates_and_seconds_of_headway_are_no_change():
    assert said([LINE], [replace(LINE, riders_per_hour=9.0, frequency_per_hour=2.01)]) == []


def test_lines_open_and_close():
    assert said([LINE], [Line("L2", (), ("D",), 1, 1.0)]) == [
        ("L2", "opened", "1 stop, from D; 1 bus, every 60 min"),
        ("L1", "closed", "had 5 stops, to C and from C"),
    ]


def test_each_kind_of_change_is_listed_with_zones_by_name():
    new = Line("L1", ("A", "E", "C"), ("D", "C"), 4, 3.0)
    assert said([LINE], [new], name=lambda zone: f"{zone} Street") == [
        ("L1", "rerouted", "from the hub adds E Street and drops B Street; to the hub reorders its stops"),
        ("L1", "buses", "4 buses, was 3"),
        ("L1", "frequency", "every 20 min, was every 30 min"),
    ]
