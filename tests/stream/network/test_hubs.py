"""Zones by name, and hubs by name, by point and of several zones."""

from dataclasses import replace

import numpy as np
import pytest

from planner.errors import InputError
from stream.network.hubs import find_hub
from stream.network.locator import Locator
from stream.network.model import Stop
from stream.network.names import ZoneNames
from tests.stream.event_files.samples import TOWN, square


@pytest.mark.parametrize(
    ("names", "text", "zone"),
    [
        (TOWN.names, "132", "132"),
        (TOWN.names, " cafe  QUAY", "2"),
        (TOWN.names, "Café-Quay", "2"),
        (TOWN.names, "Harbour", "Harbour"),
        (("O'Hare", "Вокзал", "x"), "OHARE", "1"),
        (("O'Hare", "Вокзал", "x"), "ВОКЗАЛ", "2"),
        (("2", "1", "x"), "2", "2"),
        (TOWN.zones, "-1", "-1"),
        (("Ward 1.2", "Ward 12", "x"), "ward 12", "2"),
        (("Mill", "Mill", "x"), "Mill", "Mill"),
        (("Peña", "Pena", "x"), "Peña", "1"),
        (("Peña", "Pena", "x"), "PENA", "PENA"),
    ],
)
def test_a_name_stands_for_a_zone_only_if_it_can_mean_no_other(names, text, zone):
    assert replace(TOWN, names=names).zone_of(text) == zone


@pytest.mark.parametrize(
    "text", ["132", "132.0", "airport", "40.61,-73.79", "(40.61, -73.79)", "132+Airport"]
)
def test_spellings_of_one_zone(text):
    assert find_hub(TOWN, text) == (TOWN, "132")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Airprot", r"hub Airprot is not a zone of the network; did you mean 132 \(Airport\)\?"),
        ("1+quay", r"did you mean 2 \(Café Quay\)"),
        ("99", r"an id or a name from its zones.csv, such as 1 \(Mill\)"),
        ("1,2", r"several zones as 1\+2"),
        ("-73.79,40.61", "latitude comes first: did you mean 40.61,-73.79, in Airport"),
        ("40.5,-73.7", r"lies in no zone .* nearest is 132 \(Airport\)"),
        ("1+2+132", "every zone"),
    ],
)
def test_a_wrong_hub_gets_a_suggestion(text, message):
    with pytest.raises(InputError, match=message):
        find_hub(TOWN, text)


@pytest.mark.parametrize("text", ["1+132", "Airport + mill", "40.6,-73.8+1"])
def test_a_hub_of_two_zones_has_their_mean_times(text):
    network, hub = find_hub(replace(TOWN, stops={"132": Stop("T4", 40.6, -73.8)}), text)
    assert (hub, network.zones, network.names[0]) == ("1+132", ("1+132", "2"), "Mill + Airport")
    assert network.minutes.tolist() == [[0, (10.5 + 13) / 2], [(11 + 12.25) / 2, 0]]
    assert network.miles[0, 1] == (5.25 + 6.5) / 2
    assert {network.zone_of(each) for each in ("1", "132", "AIRPORT", "1+132")} == {hub}
    assert network.stop(hub).name == "T4"
    assert find_hub(network, hub) == (network, hub)


@pytest.mark.parametrize("shapes", [{}, {"132": square(-73.85, 40.55, 0.1)}])
def test_a_point_in_any_zone_of_a_hub_is_at_the_hub(shapes):
    network, _ = find_hub(replace(TOWN, shapes=shapes), "2+132")
    locator = Locator.of(network, 2.0)
    assert locator.ids == network.zones
    assert locator.locate(np.array([40.7, 40.8, 40.6, 0]), np.array([-74, -73.9, -73.8, 0])).tolist() == [
        0,
        1,
        1,
        -1,
    ]


@pytest.mark.parametrize(
    ("ids", "text", "zone"),
    [
        ("94 7", "094", "94"),
        ("094 007", "7", "007"),
        ("7 07", "007", "007"),
        ("7 07", "07", "07"),
        ("10", "1", "1"),
    ],
)
def test_leading_zeros_matter_only_where_they_tell_zones_apart(ids, text, zone):
    assert ZoneNames(ids.split(), ids.split()).zone_of(text) == zone
