import json
import subprocess

import jsonschema
import msgspec
import pytest
import yaml

from daemon.cli import load_command
from daemon.cli.options import all_keys
from daemon.config.sources import gather
from daemon.hub.replay import Replay
from daemon.hub.settings import HubSettings
from deploy.generate import generated
from stream.events.codec import Decoder
from stream.events.kinds import encode
from stream.events.model import Speed
from stream.ingest.intake import Intake
from stream.log.memory import MemoryRecord
from tests.outside import ROOT, tool
from tests.town import MORNING, NEW_YORK, town, town_setup, town_trips


@pytest.mark.parametrize(
    "command",
    [
        "hadolint Dockerfile",
        "docker-compose -f deploy/compose.yaml config",
        "kubernetes-validate --strict deploy/kubernetes/hubline.yaml",
    ],
)
def test_a_validator_accepts(command):
    name, *arguments = command.split()
    subprocess.run([tool(name), *arguments], cwd=ROOT, check=True)


def test_compose_gives_flags_that_exist():
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
    for name, *arguments in (services["hubline"]["command"], services["feed"]["command"]):
        flags = {flag for option in load_command(name).params for flag in option.opts}
        assert {word.partition("=")[0] for word in arguments if word.startswith("--")} <= flags


def test_the_kubernetes_configuration_reads(tmp_path):
    config_map = next(yaml.safe_load_all((ROOT / "deploy/kubernetes/hubline.yaml").read_text()))
    (tmp_path / "hubline.toml").write_text(config_map["data"]["hubline.toml"])
    sources = gather(all_keys(), {}, tmp_path / "hubline.toml", all_keys)
    assert [hub.cycling.hub for hub in sources.each_hub(HubSettings)] == ["132", "138", "186"]


def test_generated_files_are_current():
    assert [path.name for path, text in generated().items() if path.read_text("utf-8") != text] == []


def test_real_messages_match_their_schemas():
    trips = town_trips(hours=1)
    *_, (cycle, plan) = Replay(town_setup()).run([trips])
    intake = Intake([(("trips", 0), 0)])
    intake.offer(("trips", 0), [MemoryRecord(0, None, b"\xff", 0)], Decoder(town(), NEW_YORK).trip)
    messages = {
        "trip": encode(trips[0], NEW_YORK),
        "speed": encode(Speed(MORNING, 20, link="a", points=((40.7, -73.9),)), NEW_YORK),
        "plan": msgspec.json.encode(plan),
        "shadow": msgspec.json.encode(cycle.comparisons[0]),
        "dead-letter": msgspec.json.encode(intake.take_all(MORNING).dead_letters[0]),
    }
    for name, message in messages.items():
        schema = json.loads((ROOT / f"deploy/schemas/{name}.schema.json").read_text())
        jsonschema.validate(json.loads(message), schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({}, schema)
