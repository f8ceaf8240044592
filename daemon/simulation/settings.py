"""What a simulation needs and the files cannot tell."""

from datetime import timedelta
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from daemon.config.keys import keys
from planner.errors import InputError
from planner.money import DOLLARS, Money
from planner.params import Choice


class Incidents(Struct, frozen=True, kw_only=True):
    """Staged incidents, each for a SPAN such as 2019-07-16T16:00/19:00."""

    surge: Annotated[
        tuple[str, ...], Meta(description="FACTOR@SPAN: so many times the travellers; repeatable.")
    ] = ()
    hub_closed: Annotated[
        tuple[str, ...], Meta(description="SPAN: nobody travels to or from the hub; repeatable.")
    ] = ()
    jam: Annotated[
        tuple[str, ...], Meta(description="FACTOR@SPAN: every drive takes so many times as long; repeatable.")
    ] = ()
    buses_lost: Annotated[
        tuple[str, ...], Meta(description="COUNT@SPAN: buses on duty go out of service; repeatable.")
    ] = ()


class SimulationSettings(Struct, frozen=True, kw_only=True):
    """The simulated city. docs/backtest.md gives the source of each default."""

    feed: Annotated[
        Literal["counts", "tickets"],
        Meta(description="Whether the daemon hears only of riders counted on and off, or of tickets too."),
    ] = "counts"
    true_choice: Annotated[
        dict[str, str],
        Meta(description="Where travellers differ from the choice settings, such as bus_constant=-2.5."),
    ] = {}
    hop_noise: Annotated[
        float,
        Meta(ge=0, le=1, description="Standard deviation of the log of a bus's drive to its next stop."),
    ] = 0.1
    miles_between_breakdowns: Annotated[
        float, Meta(ge=0, description="Mean miles that a bus runs before it breaks down; 0 for never.")
    ] = 11_300.0
    repair_time: Annotated[timedelta, Meta(description="How long a broken bus is away.")] = timedelta(hours=3)
    missed_after: Annotated[
        timedelta, Meta(description="A departure that has not left this long after its time is missed.")
    ] = timedelta(minutes=30)
    overtime_factor: Annotated[
        float, Meta(ge=1, description="Paid hours for each hour on the road outside a block.")
    ] = 1.5
    warm_up: Annotated[
        timedelta, Meta(description="The start of a run that does not count; at most a quarter of it.")
    ] = timedelta(hours=3)
    simulation_seed: Annotated[
        int, Meta(ge=0, description="Decides travellers' tastes, the luck of each drive, and breakdowns.")
    ] = 0
    incidents: Incidents = Incidents()

    def __post_init__(self) -> None:
        self.choice(Choice(), DOLLARS)

    def choice(self, assumed: Choice, money: Money) -> Choice:
        """How travellers really choose, given what the daemon was told."""
        known = {name: key for name, key in keys(Choice).items() if isinstance(key.default, float)}
        given = {name.replace("-", "_"): text for name, text in self.true_choice.items()}
        if unknown := sorted(given.keys() - known):
            raise InputError(f"true_choice has no {unknown[0]!r}; choose from {', '.join(known)}")
        own = {name: money.setting_in_dollars(name, known[name].parse(text)) for name, text in given.items()}
        return replace(assumed, **own)
