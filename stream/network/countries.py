"""What a time zone says of a city's money, road signs and place."""

import re
from importlib.resources import files

_UNITED_STATES = frozenset({"US", "PR", "GU", "VI", "AS", "MP"})
_SIGNED_IN_MILES = _UNITED_STATES | {"GB", "GG", "IM", "JE", "LR", "MM"}


def outside_united_states(timezone: str | None) -> bool:
    """False too where the time zone is no country's, as UTC is."""
    return _country(timezone) not in (None, *_UNITED_STATES)


def uses_kilometres(timezone: str | None) -> bool:
    return _country(timezone) not in (None, *_SIGNED_IN_MILES)


def main_city(timezone: str | None) -> tuple[float, float] | None:
    """Latitude and longitude, to a degree, of the city that the time zone is named after."""
    found = re.match(r"([-+]\d\d)\d+([-+]\d\d\d)", row[1]) if (row := _row(timezone)) else None
    return (float(found[1]), float(found[2])) if found else None


def _country(timezone: str | None) -> str | None:
    return row[0] if (row := _row(timezone)) else None


def _row(timezone: str | None) -> list[str] | None:
    """The time zone's country, position and name in the tz database."""

    def rows(name: str) -> list[list[str]]:
        lines = files("tzdata.zoneinfo").joinpath(name).read_text("utf-8").splitlines()
        return [line.split() for line in lines if line and not line.startswith("#")]

    places = {row[2]: row for row in rows("zone.tab")}
    old_names = {row[2]: row[1] for row in rows("tzdata.zi") if row[0] == "L"}
    return places.get(timezone or "") or places.get(old_names.get(timezone or "", ""))
