"""The same simulated town in four currencies, through each command that plans."""

import csv
import json
import random
import re
from dataclasses import replace
from datetime import datetime

import pytest
from click.testing import CliRunner
from pytest import approx

from benchmarks.common import hub_settings
from daemon.cli import load_command
from daemon.config.keys import flatten
from daemon.hub.settings import set_up
from planner.errors import InputError
from planner.params import Params
from stream.network.folder import write_network
from tests.town import NEW_YORK, town, town_trips

RATES = {"MXN": 18, "GBP": 0.8, "IDR": 16_000}
PRICES = {"cost-per-bus-hour": 40, "bus-fare": 8.5, "taxi-fare-per-mile": 2.1}
AMOUNT = re.compile("objective|revenue|energy_saving|cost|subsidy")
LINE = {"from_hub": ["2", "3"], "to_hub": ["3", "2"], "buses": 2, "frequency_per_hour": 2}


def run(name, *arguments, input=None):
    return CliRunner().invoke(load_command(name), list(map(str, arguments)), input, catch_exceptions=False)


def network_in(folder, currency, rate):
    write_network(replace(town(), currency=currency, exchange_rate=rate, distance_unit="km"), folder / "town")
    return folder / "town"


def trips_at(rate):
    """Zone 9 has no fares, and so goes by the tariff or a flat fare."""
    dice = random.Random(1)
    return [
        {
            "pickup_time": datetime.fromtimestamp(trip.time, NEW_YORK).isoformat(),
            "origin": trip.origin,
            "destination": trip.destination,
            "fare": None
            if {"8", "9"} & {trip.origin, trip.destination}
            else dice.randrange(1500, 4500) / 100 * rate,
        }
        for trip in town_trips(hours=3, per_hour=200)
    ]


def outputs(folder, currency, rate):
    """What each command gives, with most prices left at their defaults."""
    trips, file, old = trips_at(rate), folder / "trips.jsonl", folder / "old.json"
    file.write_text("\n".join(map(json.dumps, trips)))
    old.write_text(json.dumps({"hub": "1", "lines": [LINE]}))
    hub = ["--network", network_in(folder, currency, rate), "--hub", 1, "--taxi-flat-fares", f"8={31 * rate}"]
    hub += [f"--{name}={price * rate}" for name, price in PRICES.items()]
    hub += ["--work-limit", 0.005]
    cycles = [*hub, "--interval", "1h", "--fixed-plan", old]
    kept = "--comparisons", folder / "shadow.jsonl", "--snapshots", folder / "kept"
    plans = run("replay", file, *cycles, "--plans", "-", *kept).stdout
    lines = [*({"trip": trip} for trip in trips[:150]), {"cycle": "2019-07-16T07:00:00"}]
    truth = f"--true-choice=utility_per_dollar={-0.05 / rate}"
    run("timetable", file, *hub, "--days", 1, "--service-hours", "06:00-08:00", "-o", folder / "day.zip")
    rival = "--fixed-plan", folder / "day.zip", "--rival-fare", 6 * rate, "--jobs", 1
    summary = run("backtest", file, *cycles, truth, *rival, "--report", folder / "report.html").stdout
    return {
        "replay": list(map(json.loads, plans.splitlines())),
        "shadow": list(map(json.loads, (folder / "shadow.jsonl").read_text().splitlines())),
        "plan": json.loads(run("plan", max((folder / "kept").iterdir()), "--let-down-cost", 4 * rate).stdout),
        "step": json.loads(run("step", *cycles, input="\n".join(map(json.dumps, lines))).stdout),
        "fixed-plan": json.loads(run("fixed-plan", file, *hub).stdout),
        "backtest": list(csv.DictReader((folder / "report.csv").read_text().splitlines())),
        "timetable": (folder / "day.zip").read_bytes(),
        "summary": summary,
        "report": (folder / "report.html").read_text().partition("<body>")[2].partition("<script>")[0],
        "snapshot": json.loads(max((folder / "kept").iterdir()).read_text()),
    }


def leaves(value, path=""):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, f"{path}.{key}")
    elif "stage_seconds" not in path:
        yield path, value


@pytest.fixture(scope="module")
def dollars(tmp_path_factory):
    return outputs(tmp_path_factory.mktemp("USD"), "USD", 1)


@pytest.fixture(scope="module", params=RATES)
def abroad(request, tmp_path_factory):
    currency, rate = request.param, RATES[request.param]
    return currency, rate, outputs(tmp_path_factory.mktemp(currency), currency, rate)


def test_the_town_has_riders_who_could_go_either_way(dollars):
    for plan in dollars["replay"][-1], dollars["plan"], dollars["step"], dollars["fixed-plan"]:
        assert 0.1 < plan["totals"]["served_share"] < 0.9
        assert plan["currency"] == "USD"
    assert dollars["shadow"][-1]["live"]["cumulative_riders"] > 0


@pytest.mark.parametrize("command", ["replay", "shadow", "plan", "step", "fixed-plan"])
def test_messages_differ_only_in_their_amounts(dollars, abroad, command):
    currency, rate, own = abroad
    for (path, usual), (_, value) in zip(leaves(dollars[command]), leaves(own[command]), strict=True):
        if path.endswith("currency"):
            assert value == currency
        elif AMOUNT.search(path):
            assert value == approx(usual * rate), path
        elif "utility_per_dollar" in path:
            assert value == approx(usual / rate, rel=1e-9 if path.endswith("value") else 0.01), path
        elif "$" in str(usual):
            assert currency in value and "$" not in value
        else:
            assert value == (approx(usual, rel=1e-9) if isinstance(usual, float) else usual), path


def test_the_timetable_is_the_same_to_the_byte(dollars, abroad):
    assert abroad[2]["timetable"] == dollars["timetable"] != b""


def test_the_backtest_differs_only_in_its_amounts(dollars, abroad):
    currency, rate, own = abroad
    for (path, usual), (_, value) in zip(leaves(dollars["backtest"]), leaves(own["backtest"]), strict=True):
        if usual and AMOUNT.search(path):
            assert float(value) / rate == approx(float(usual), abs=2e-4), path
        else:
            assert value == (currency if path.endswith("currency") else usual), path


def test_the_report_speaks_of_the_citys_money_and_distances(abroad):
    currency, _, own = abroad
    pay = {"MXN": "MXN 720.00", "GBP": "GBP 32.00", "IDR": "IDR 640,000"}[currency]
    for text in own["summary"], own["report"]:
        assert f"{currency}/hour" in text and f"A paid bus hour costs {pay}." in text
        assert not re.search(r"\$|dollar|mile|Warning", text.replace("utility_per_dollar", ""))


def test_a_kept_snapshot_is_in_the_citys_money(abroad):
    currency, rate, own = abroad
    kept, service = own["snapshot"], own["snapshot"]["cycle"]["params"]["service"]
    assert (kept["currency"], kept["exchange_rate"]) == (currency, rate)
    assert kept["taxi_fare"]["to_hub"][7] == approx(31 * rate)
    assert (service["bus_fare"], service["fuel_per_gallon"]) == approx((8.5 * rate, 3 * rate))


def settings_of(tmp_path, **typed):
    return set_up(hub_settings(network=network_in(tmp_path, "MXN", 20), hub="1", **typed)).settings


def test_defaults_stay_what_they_are_in_dollars(tmp_path):
    assert settings_of(tmp_path).params == Params()


def test_a_price_that_equals_its_default_is_the_citys_all_the_same(tmp_path):
    prices = ["budget_per_hour", "bus_price", "bus_fare", "cost_per_mile", "let_down_cost", "fuel_per_gallon"]
    prices += ["taxi_base_fare", "taxi_fare_per_mile"]
    usual = flatten(settings_of(tmp_path))
    typed = {name: usual[name] for name in (*prices, "utility_per_dollar")}
    found = flatten(settings_of(tmp_path, **typed, change_cost=10))
    assert [found[name] for name in prices] == approx([50, 42_500, 0.5, 0.021, 0.5, 0.15, 0.125, 0.125])
    assert (found["utility_per_dollar"], found["change_cost"]) == approx((-1.5745, 0.5))


def test_prices_may_be_by_the_kilometre_and_the_litre(tmp_path):
    found = flatten(settings_of(tmp_path, cost_per_km=10, fuel_per_litre=20, taxi_fare_per_km=40))
    prices = found["cost_per_mile"], found["fuel_per_gallon"], found["taxi_fare_per_mile"]
    assert prices == approx((0.804672, 3.785412, 3.218688))
    with pytest.raises(InputError, match="cost_per_km and cost_per_mile are the same price"):
        settings_of(tmp_path, cost_per_km=10, cost_per_mile=0.42)


def test_a_drivers_pay_that_was_meant_in_dollars_gets_a_warning(tmp_path, caplog):
    settings_of(tmp_path, cost_per_bus_hour=100)
    assert not caplog.messages
    settings_of(tmp_path, cost_per_bus_hour=100, currency="IDR", exchange_rate=16_000)
    assert "cost_per_bus_hour is IDR 100; a real bus costs IDR 1,600,000 or more" in caplog.text


def test_zones_may_be_given_by_name_and_a_plan_for_part_of_a_hub_fits_it(tmp_path):
    (old := tmp_path / "old.json").write_text(
        json.dumps({"hub": "1", "lines": [LINE | {"to_hub": ["Zone 5"]}]})
    )
    typed = {"hub": "Zone 4+Zone 1", "must_serve": "Zone 3", "fixed_plan": old}
    setup = set_up(hub_settings(network=network_in(tmp_path, "USD", 1), **typed))
    assert (setup.hub, setup.params.rules.must_serve) == ("1+4", ("3",))
    assert setup.fixed["old"][0].to_hub == ("5",)
    old.write_text(json.dumps({"hub": "1+4", "lines": [LINE]}))
    for hub in [], ["--hub", "Zone 4+1"]:
        rows = run("export", old, "--network", tmp_path / "town", "--format=csv", *hub).stdout.splitlines()
        assert [row.partition(",")[0] for row in rows[1:]] == ["1+4"] * 4


def test_a_currency_without_a_rate_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"bus_fare.* are in US dollars: give --exchange-rate, the EUR for"):
        settings_of(tmp_path, currency="EUR")


@pytest.mark.parametrize(
    ("command", "fares_at", "money", "advice"),
    [
        (["replay", "--interval=1h", "--plans=-"], 18, ("USD", 1), "give --currency and --exchange-rate"),
        (["backtest", "--interval=1h"], 18, ("USD", 1), "give --currency and --exchange-rate"),
        (["fixed-plan"], 1, ("JPY", 150), "Check that fares are in JPY"),
        (["timetable", "--days=1", "--service-hours=06:00-07:00", "-o-"], 18, ("MXN", 0.055), "MXN for one"),
    ],
)
def test_fares_in_another_currency_get_one_warning(tmp_path, caplog, command, fares_at, money, advice):
    (file := tmp_path / "trips.jsonl").write_text("\n".join(map(json.dumps, trips_at(fares_at))))
    run(*command, file, "--network", network_in(tmp_path, *money), "--hub=1", "--work-limit=0.001")
    (warning,) = [text for text in caplog.messages if "taxi fare" in text]
    assert advice in warning
