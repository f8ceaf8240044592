"""What a time zone says of a city's money and road signs."""

from importlib.resources import files

_UNITED_STATES = frozenset({"US", "PR", "GU", "VI", "AS", "MP"})
_SIGNED_IN_MILES = _UNITED_STATES | {"GB", "GG", "IM", "JE", "LR", "MM"}


def outside_united_states(timezone: str | None) -> bool:
    """False too where the time zone is no country's, as UTC is."""
    return _country(timezone) not in (None, *_UNITED_STATES)


def uses_kilometres(timezone: str | None) -> bool:
    return _country(timezone) not in (None, *_SIGNED_IN_MILES)


def _country(timezone: str | None) -> str | None:
    def rows(name: str) -> list[list[str]]:
        lines = files("tzdata.zoneinfo").joinpath(name).read_text("utf-8").splitlines()
        return [line.split() for line in lines if line and not line.startswith("#")]

    countries = {row[2]: row[0] for row in rows("zone.tab")}
    old_names = {row[2]: row[1] for row in rows("tzdata.zi") if row[0] == "L"}
    return countries.get(timezone or "") or countries.get(old_names.get(timezone or "", ""))
