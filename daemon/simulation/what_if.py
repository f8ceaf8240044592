"""Other ways in which the same travellers might choose, tried on the buses as they ran."""

import dataclasses
from collections.abc import Mapping

from msgspec.structs import replace

from daemon.hub.settings import HubSetup
from daemon.simulation.agenda import Agenda
from daemon.simulation.scenario import Scenario
from daemon.simulation.tally import Tally
from daemon.simulation.travellers import Travellers
from planner.params import Choice

SANDAG = Choice(
    utility_per_minute=-0.033,
    utility_per_dollar=-0.054,
    wait_weight=2.0,
    bus_constant=0.255,
    taxi_constant=2.407,
)
"""For airport visitors, by San Diego's planning agency: see docs/model.md."""


def other_choices(choice: Choice) -> Mapping[str, Choice]:
    """The first five each move one coefficient by about the standard error of its default prior."""
    return {
        "The bus appeals less (constant −1)": replace(choice, bus_constant=choice.bus_constant - 1),
        "The bus appeals more (constant +1)": replace(choice, bus_constant=choice.bus_constant + 1),
        "Waiting matters twice as much": replace(choice, wait_weight=2 * choice.wait_weight),
        "Time matters 50% more": replace(choice, utility_per_minute=1.5 * choice.utility_per_minute),
        "Money matters 40% less": replace(choice, utility_per_dollar=0.6 * choice.utility_per_dollar),
        "SANDAG's coefficients for airport visitors": SANDAG,
    }


class OtherTravellers(Travellers):
    """They choose, wait and take seats in a world of their own, of which the daemon hears nothing."""

    def __init__(
        self, scenario: Scenario, setup: HubSetup, agenda: Agenda, tally: Tally, choice: Choice
    ) -> None:
        unheard = dataclasses.replace(scenario, settings=replace(scenario.settings, feed="counts"))
        super().__init__(unheard, setup, agenda, tally)
        self._choice = choice

    def _take_taxi(self, number: int, size: int) -> None:
        """No trip is reported."""
