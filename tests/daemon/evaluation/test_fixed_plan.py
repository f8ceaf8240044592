import json
from datetime import datetime

import numpy as np
import pytest

from daemon.dispatch import ServiceHours
from daemon.evaluation.fixed_plan import average
from planner.errors import InputError
from stream.demand.fares import Tariff
from stream.events.model import Trip
from stream.files.plans import read_fixed_plan
from stream.network.folder import write_network
from tests.commands import exit_status
from tests.daemon.dispatch.city import MIDNIGHT, NEW_YORK, network_of, street

NETWORK = network_of(street())


def history():
    """Two days a week apart. Until noon, 30 trips an hour go to A; after it, 60 pairs an hour come from C."""
    for day in (MIDNIGHT, MIDNIGHT + 7 * 86400):
        yield [Trip(day + 120 * i, "H", "A", fare=31.0) for i in range(360)]
        yield [Trip(day + 43200 + 60 * i, "C", "H", passengers=2) for i in range(720)]


def mean(*hours, batches=None):
    return average(
        history() if batches is None else batches, NETWORK, "H", ServiceHours(hours, NEW_YORK), Tariff()
    )


def test_demand_is_the_mean_over_the_time_with_data():
    found = mean()
    assert (found.trips, found.hours) == (2160, pytest.approx(48, rel=0.002))
    assert found.snapshot.demand["from_hub"] == pytest.approx([0, 15, 0, 0], rel=0.002)
    assert found.snapshot.demand["to_hub"] == pytest.approx([0, 0, 0, 60], rel=0.002)
    assert found.snapshot.taxi_fare["from_hub"][1:3] == pytest.approx([31, 2.5 + 2.5 * 13.5])
    assert found.snapshot.spread.relative == pytest.approx(1, abs=0.05)


def test_only_service_hours_count():
    found = mean("06:00-10:00")
    assert found.snapshot.demand["from_hub"] == pytest.approx([0, 30, 0, 0])
    assert not found.snapshot.demand["to_hub"].any()
    assert found.snapshot.spread == (1, 0)


def test_history_without_a_usable_trip_is_refused():
    with pytest.raises(InputError, match=r"no trip between hub H and another zone$"):
        mean(batches=[])
    with pytest.raises(InputError, match="within the service hours"):
        mean("Sun 06:00-10:00")


def test_the_command_prints_a_plan_that_shadow_mode_reads(tmp_path, capsys):
    write_network(NETWORK, tmp_path / "city")
    with (tmp_path / "trips.jsonl").open("w") as file:
        for trip in np.concatenate(list(history())):
            time = datetime.fromtimestamp(trip.time, NEW_YORK).isoformat()
            print(
                json.dumps({"pickup_time": time, "origin": trip.origin, "destination": trip.destination}),
                file=file,
            )
    options = ["--hub", "H", "--fleet", "3", "--service-hours", "13:00-20:00", "--work-limit", "0.01"]
    (tmp_path / "hub.toml").write_text('method = "baseline"\nfixed_plan = ["not-made-yet.json"]')
    options += ["--config", str(tmp_path / "hub.toml")]
    assert exit_status("fixed-plan", tmp_path / "trips.jsonl", "--network", tmp_path / "city", *options) == 0
    out, err = capsys.readouterr()
    (tmp_path / "fixed.json").write_text(out)
    [line] = read_fixed_plan(tmp_path / "fixed.json", NETWORK, "H").lines
    assert (line.from_hub, line.to_hub) == ((), ("C",))
    assert line.buses <= 3
    assert json.loads(out)["method"] != "baseline"
    assert "840 trips in 14.0 hours of service" in err
