"""What buses report, as metrics."""

from daemon.service.metrics import Metrics
from tests.daemon.web.views import reported
from tests.town import town_setup


def test_counters_add_up_the_plans_and_gauges_follow_the_last():
    metrics = Metrics([town_setup()])

    def value(name, **labels):
        return metrics.registry.get_sample_value(f"hubline_{name}", {"hub": "1", **labels})

    for view in reported(30), reported(45):
        metrics.published(view.plan, 0.1)
        metrics.in_force(view, 0.0)
    calls = [
        value("reported_calls_total", kind=kind, outcome=outcome)
        for kind in ("departure", "pickup", "arrival")
        for outcome in ("punctual", "late")
    ]
    assert calls == [4, 0, 8, 2, 18, 2]
    assert [value(f"{name}_riders_total") for name in ("counted", "expected", "let_down")] == [76, 82, 4]
    assert (value("notices_total", kind="bus_replaced"), value("buses_on_duty")) == (2, 2)
    assert [value("buses_by_state", state=s) for s in ("on_road", "at_hub", "out_of_service")] == [1, 0, 1]
    assert [
        value(f"choice_{name}", coefficient="bus_constant") for name in ("estimate", "standard_error")
    ] == [-2, 0.25]
    metrics.released("1")
    assert value("buses_on_duty") is None
