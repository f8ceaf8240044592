"""Every number of the model. Each field is also a flag, a variable and a config key of the same name.

Prices here are in US dollars. Those that a user sets are in the city's currency until they are converted.
"""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

Method: TypeAlias = Literal["heuristic", "exact", "baseline", "joint", "best"]


class Rules(Struct, frozen=True, kw_only=True):
    """What a plan may do."""

    detour: Annotated[float, Meta(ge=1, description="Longest ride, as a multiple of the direct time.")] = 1.5
    max_detour_minutes: (
        Annotated[float, Meta(ge=0, description="Most minutes that a ride may exceed the direct time.")]
        | None
    ) = None
    detour_allowance_minutes: Annotated[
        float, Meta(ge=0, description="Extra minutes that every ride may take, however short it is.")
    ] = 0.0
    detour_counts_stops: Annotated[bool, Meta(description="Count stop time against the detour.")] = False
    max_stops: Annotated[int, Meta(ge=1, description="Most stops on a leg.")] | None = None
    max_headway_minutes: Annotated[float, Meta(gt=0, description="Longest gap between departures.")] = 60.0
    min_headway_minutes: Annotated[float, Meta(ge=0, description="Shortest gap between departures.")] = 0.0
    must_serve: Annotated[tuple[str, ...], Meta(description="Zones to serve in both directions.")] = ()
    never_serve: Annotated[tuple[str, ...], Meta(description="Zones that get no stop.")] = ()
    min_buses: Annotated[int, Meta(ge=0, description="Buses to keep in service, even at a loss.")] = 0


class Service(Struct, frozen=True, kw_only=True):
    """The buses, and what they cost and earn."""

    fleet: Annotated[int, Meta(ge=0, description="Buses at hand; replaces the budget.")] | None = None
    budget_per_hour: Annotated[float, Meta(ge=0, description="Capital budget for an hour.")] = 1000.0
    bus_price: Annotated[float, Meta(gt=0, description="Price of a bus.")] = 850_000.0
    bus_life_years: Annotated[float, Meta(gt=0, description="Years that a bus lasts.")] = 12.0
    bus_hours_per_day: Annotated[float, Meta(gt=0, le=24, description="Hours a bus runs each day.")] = 12.0
    seats: Annotated[int, Meta(ge=1, description="Most riders on a leg of one departure.")] = 40
    bus_fare: Annotated[float, Meta(ge=0, description="Fare for one ride.")] = 10.0
    cost_per_mile: Annotated[float, Meta(ge=0, description="Operating cost of a bus mile.")] = 0.42
    cost_per_bus_hour: Annotated[
        float, Meta(ge=0, description="Cost of a bus and its driver for an hour.")
    ] = 0.0
    interlining: (
        Annotated[bool, Meta(description="Share buses between lines, so a line pays only for its trips.")]
        | None
    ) = None
    let_down_cost: Annotated[
        float,
        Meta(
            ge=0,
            description="Charged for each rider who gets no seat, or whose listed bus is moved, "
            "cancelled or no longer stops.",
        ),
    ] = 10.0
    fuel_per_gallon: Annotated[float, Meta(ge=0, description="Price of a US gallon of taxi fuel.")] = 3.0
    fuel_grams_per_gallon: Annotated[float, Meta(gt=0, description="Weight of taxi fuel.")] = 2820.0
    stop_minutes: Annotated[float, Meta(ge=0, description="Time lost at each stop.")] = 0.5
    boarding_seconds: Annotated[float, Meta(ge=0, description="Time for a rider to get on or off.")] = 2.75
    layover_minutes: Annotated[float, Meta(ge=0, description="Rest at the hub in each round trip.")] = 5.0

    @property
    def bus_cost_per_hour(self) -> float:
        return self.bus_price / (self.bus_life_years * 365 * self.bus_hours_per_day)

    @property
    def buses(self) -> int:
        """Whole buses that a plan may use."""
        return int(self.budget_per_hour / self.bus_cost_per_hour + 1e-9) if self.fleet is None else self.fleet


class Choice(Struct, frozen=True, kw_only=True):
    """The binary logit by which a traveller takes the bus or a taxi."""

    utility_per_minute: Annotated[float, Meta(le=0, description="Utility of a minute.")] = -0.020532
    utility_per_dollar: Annotated[
        float, Meta(le=0, description="Utility of a unit of the currency.")
    ] = -0.078725
    wait_weight: Annotated[float, Meta(ge=0, description="Riding minutes that a minute's wait equals.")] = 1.0
    bus_constant: Annotated[float, Meta(description="Utility constant of the bus.")] = -1.479586
    taxi_constant: Annotated[float, Meta(description="Utility constant of the taxi.")] = -0.672839


class Search(Struct, frozen=True, kw_only=True):
    """How to look for a plan."""

    method: Annotated[Method, Meta(description="How to plan.")] = "best"
    routes: Annotated[int, Meta(ge=1, description="Candidate routes in each direction.")] | None = None
    fleet_method: Annotated[Literal["knapsack", "sqp"], Meta(description="How to share out buses.")] = (
        "knapsack"
    )
    time_limit: Annotated[float, Meta(gt=0, description="Seconds to plan for.")] | None = None
    work_limit: (
        Annotated[float, Meta(gt=0, description="Search effort, counted in steps; 1 is about a second.")]
        | None
    ) = None
    seed: Annotated[int, Meta(ge=0, description="With a work limit, makes a run repeatable.")] = 0
    change_cost: (
        Annotated[float, Meta(ge=0, description="Charged for each rider an hour whose zone changes line.")]
        | None
    ) = None


class Params(Struct, frozen=True, kw_only=True):
    """All that the planner needs beside a snapshot."""

    rules: Rules = Rules()
    service: Service = Service()
    choice: Choice = Choice()
    search: Search = Search()
