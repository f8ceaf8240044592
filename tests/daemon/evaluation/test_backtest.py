"""The daemon and its rivals in the simulated town, and beside an independent simulator."""

import csv

import numpy as np
import pytest

from benchmarks.simulator import compare
from daemon.evaluation.backtest import Backtest
from daemon.evaluation.contenders import RIVALS
from daemon.evaluation.measures import DEPARTURES, MEASURES, OBJECTIVE, RIDERS
from daemon.simulation.settings import Incidents, SimulationSettings
from planner.errors import InputError
from planner.plan import Line
from tests.town import MORNING, town_setup, town_trips

NAME = "=<b>old</b>"
FIXED = {NAME: (Line("L1", ("2", "3"), ("3", "2"), 10, 4.0),)}
RELEASED_COLUMNS = (
    "row,start,plan,hours,objective_per_hour,riders_per_hour,served_percent,wait_minutes,ride_minutes,"
    "load_percent,left_behind_per_hour,departures_per_hour,operating_cost_per_hour,churn_percent_per_hour"
)


def run(fixed=None, rivals=(), jobs=1, incidents=None, **values):
    setup = town_setup(fixed, interval="30m", **values)
    history = [town_trips(MORNING - 24 * 3600, 24, 150, seed=1)]
    settings = SimulationSettings(incidents=incidents or Incidents())
    return Backtest(setup, [town_trips(hours=8, per_hour=150)], settings, rivals, jobs, history)


@pytest.fixture(scope="module")
def backtest():
    return run(FIXED, RIVALS)


def test_results_are_the_same_in_one_process_and_in_two(backtest):
    apart = run(FIXED, RIVALS, jobs=2).results
    assert apart.plans == ["live", "timetable", "foresight", NAME]
    for plan in apart.plans:
        assert apart.total(plan, RIDERS) > 10
        assert apart.sums(plan, "travellers").tolist() == apart.sums("live", "travellers").tolist()
        for measure in MEASURES:
            np.testing.assert_array_equal(apart.hourly(plan, measure), backtest.results.hourly(plan, measure))


def test_a_fixed_plan_runs_its_own_frequency(backtest):
    assert backtest.results.total(NAME, DEPARTURES) == pytest.approx(4, abs=0.2)


def test_a_timetable_drives_on_when_the_hub_closes_and_foresight_does_not():
    closed = Incidents(hub_closed=("2019-07-16T08:00/13:00",))
    results = run(rivals=RIVALS, incidents=closed, cost_per_bus_hour=100, work_limit=0.05).results
    timetable, foresight = (results.hourly(plan, DEPARTURES)[2:6].sum() for plan in RIVALS)
    assert foresight < timetable / 4
    lost = [-results.hourly(plan, OBJECTIVE)[2:6].sum() for plan in RIVALS]
    assert lost[0] > max(0, 2 * lost[1])


def test_the_files_hold_the_figures_and_keep_a_name_as_text(backtest, tmp_path):
    backtest.write(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>old" not in page and "Against =&lt;b&gt;old&lt;/b&gt;" in page
    assert all(measure.label in page for measure in MEASURES)

    assert (tmp_path / "report.csv").read_text().startswith(RELEASED_COLUMNS)
    with (tmp_path / "report.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert (rows[3]["start"], rows[3]["plan"]) == ("2019-07-16T08:00:00-04:00", f"'{NAME}")
    figure = {(row["row"], row["plan"]): float(row["objective_per_hour"] or "nan") for row in rows}
    assert np.mean([float(row["objective_per_hour"]) for row in rows[:24:4]]) == pytest.approx(
        figure["total", "live"]
    )
    lead = figure["total", "live"] - figure["total", "timetable"]
    assert figure["difference", "timetable"] == pytest.approx(lead, abs=1e-3)


def test_it_says_when_drivers_are_left_out(backtest, tmp_path):
    backtest.write(tmp_path / "report.html")
    assert "Drivers are left out" in backtest.summary()
    assert "Drivers are left out" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert run(cost_per_bus_hour=30).summary().endswith("A paid bus hour costs $30.00.")


def test_a_fixed_plan_cannot_take_a_rivals_name():
    with pytest.raises(InputError, match="'foresight' is a rival's"):
        run({"foresight": FIXED[NAME]}, RIVALS)


@pytest.mark.long
def test_a_real_day_comes_out_as_in_the_independent_simulator(shared):
    settings = {"hub": "132", "interval": "30m", "method": "heuristic", "work_limit": "0.01"}
    figures = compare("2019-08-13", "2019-08-13", settings, history_days=3)
    for name in (
        "objective_per_hour",
        "riders_per_hour",
        "departures_per_hour",
        "paid_buses",
        "wait_minutes",
    ):
        ours, theirs = figures[name]
        assert ours == pytest.approx(theirs, rel=0.05), name


def test_notes_on_the_input_end_the_summary_and_stay_text_in_the_report(backtest, tmp_path):
    notes = ["<b>.csv: its counts are spread at random."]
    backtest.write(tmp_path / "report.html", notes)
    assert backtest.summary(notes).endswith(f"\n{notes[0]}")
    assert "&lt;b&gt;.csv: its counts" in (tmp_path / "report.html").read_text()
