import json
import re
import subprocess
import time
import urllib.parse
import urllib.request
from contextlib import suppress

import pytest
import yaml

from deploy.kafka.launch import free_ports
from stream.log.kafka import KafkaLog
from tests.broker import eventually, fresh_settings
from tests.daemon.service.rig import Rig
from tests.daemon.service.town import Town
from tests.outside import ROOT, missing, tool

DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/hubline.json").read_text())
RULES = yaml.safe_load((ROOT / "deploy/prometheus/alerts.yml").read_text())["groups"][0]["rules"]


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """`hubline run` on Apache Kafka, and a function that queries the Prometheus that scrapes it."""
    prometheus, folder = tool("prometheus"), tmp_path_factory.mktemp("monitoring")
    town, kafka, (port,) = Town(folder), fresh_settings(), free_ports(1)
    with Rig(KafkaLog(kafka), kafka, town, folder) as rig:
        rig.feed(town.events(20, start=int(time.time()) - 1200))
        daemon = rig.daemon(**town.options(interval="2s", fixed_plan=town.fixed_plan))
        daemon.wait_for("/plans/1", 200)
        job = {"job_name": "hubline", "static_configs": [{"targets": [f"127.0.0.1:{daemon.port}"]}]}
        (folder / "prometheus.yml").write_text(
            yaml.dump({"global": {"scrape_interval": "1s"}, "scrape_configs": [job]})
        )
        server = subprocess.Popen(
            [
                prometheus,
                f"--web.listen-address=127.0.0.1:{port}",
                "--config.file=prometheus.yml",
                "--storage.tsdb.path=data",
            ],
            cwd=folder,
        )
        rig.callback(server.wait)
        rig.callback(server.kill)

        def query(text):
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            url = f"http://127.0.0.1:{port}/api/v1/query?" + urllib.parse.urlencode({"query": text})
            with opener.open(url, timeout=30) as answer:
                return [row for row in json.load(answer)["data"]["result"] if row["value"][1] != "NaN"]

        def three_plans_scraped():
            with suppress(OSError):
                return query(
                    "delta(hubline_plan_sequence[1h]) > 0 and changes(hubline_plan_sequence[1h]) > 2"
                )

        eventually(three_plans_scraped)
        yield daemon, query


def test_every_query_of_every_panel_has_data(watched):
    _, query = watched
    targets = [target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", [])]
    filled = [
        text.replace("$job", "hubline").replace("$hub", "1").replace("$__rate_interval", "1m")
        for text in targets
    ]
    assert len(filled) > 20
    assert [text for text in filled if not query(text)] == []


def test_alerts_read_metrics_that_exist(watched):
    _, query = watched
    names = {name for rule in RULES for name in re.findall(r"hubline_\w+", rule["expr"])}
    assert [name for name in names if not query(name)] == []


def test_metrics_follow_prometheus_conventions_and_are_documented(watched):
    text = watched[0].get("/metrics")[1]
    subprocess.run([tool("promtool"), "check", "metrics"], input=text, text=True, check=True)
    exported = set(re.findall(r"# TYPE hubline_(\w+) ", text))
    documented = set(re.findall(r"^\| `(\w+)`", (ROOT / "docs/metrics.md").read_text(), re.MULTILINE))
    assert {name for name in exported if not name.endswith("_created")} == documented


def test_alerts_fire_when_they_should():
    folder = ROOT / "deploy/prometheus"
    subprocess.run([tool("promtool"), "check", "config", folder / "prometheus.yml"], check=True)
    subprocess.run([tool("promtool"), "test", "rules", folder / "alerts.test.yml"], check=True)


def test_a_live_job_that_dies_beside_a_shadow_job_pages(shared, tmp_path):
    for path in ROOT / "deploy/prometheus/alerts.yml", shared / "cases/kafka/live-job-dies.test.yml":
        (tmp_path / path.name).symlink_to(path)
    subprocess.run([tool("promtool"), "test", "rules", tmp_path / "live-job-dies.test.yml"], check=True)


def test_each_alert_has_a_test_and_a_runbook_entry():
    alerts = [rule["alert"] for rule in RULES]
    tests = yaml.safe_load((ROOT / "deploy/prometheus/alerts.test.yml").read_text())["tests"]
    assert [test["name"] for test in tests] == alerts
    assert re.findall(r"^## (\w+)", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE) == alerts


def test_the_dashboard_has_grafanas_type(tmp_path):
    packages = ["@grafana/schema@12.1.0", "typescript@5"]
    install = [tool("npm"), "install", "--silent", "--ignore-scripts", "--prefix", tmp_path, *packages]
    if subprocess.run(install).returncode:
        missing("npm could not fetch Grafana's schema")
    # The schema's enums become plain literals in JSON.
    (tmp_path / "check.ts").write_text(f"""
        import type {{ Dashboard }} from '@grafana/schema';
        type Json<T> = T extends string ? `${{T}}` : T extends object ? {{ [K in keyof T]: Json<T[K]> }} : T;
        export const dashboard: Json<Dashboard> = {json.dumps(DASHBOARD, indent=1)};""")
    command = [tmp_path / "node_modules/.bin/tsc", "--noEmit", "--strict", "--skipLibCheck", "check.ts"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
