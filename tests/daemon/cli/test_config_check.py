"""`config check` refuses what `run` refuses before it connects, in the same words."""

import pytest

from daemon.cli import run
from tests.commands import exit_status
from tests.daemon.service.town import Town

OAUTH = "--security-protocol=SASL_SSL --sasl-mechanism=OAUTHBEARER"
MISTAKES = {
    "--taxi-flat-fares=99=52": "names zone '99'",
    "--taxi-flat-fares=4=cheap": "the fare 'cheap'",
    "--kafka-option=sesion_timeout_ms=1": "did you mean session_timeout_ms",
    "--kafka-option=fetch_max_wait_ms=60000": "must be larger than",
    "--kafka-option=heartbeat_interval_ms=9000": "must be less than session_timeout_ms",
    "--kafka-option=compression_type=zip": "must be gzip",
    "--kafka-option=group_instance_id=a/b": "group_instance_id",
    "--security-protocol=SSL --ssl-ca-file=absent.pem": "absent.pem",
    OAUTH: "OAUTHBEARER needs either",
    f"{OAUTH} --sasl-token-file=absent": "cannot read the file",
    "--sasl-token-url=https://login.example/token": "a token needs",
    "--bootstrap=kafka:99999": "HOST:PORT",
    "--http=localhost": "must be HOST:PORT",
    "--positions-url=ftp://avl.example": "positions_url must be",
    "--holidays=Narnia": "Narnia",
}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return Town(tmp_path_factory.mktemp("town")).folder


@pytest.mark.parametrize("flags", MISTAKES)
def test_both_refuse(network, flags, capsys, monkeypatch):
    monkeypatch.setattr(run.Daemon, "run", lambda _: pytest.fail("it would connect"))
    monkeypatch.setattr(run, "run_until_signalled", lambda work: work(None))
    monkeypatch.setattr(run.logs, "configure", lambda _: None)
    said = []
    for command in ["config", "check"], ["run"]:
        assert exit_status(*command, "--network", network, "--hub=1", *flags.split()) == 2
        said.append(capsys.readouterr().err.splitlines()[-1])
    assert said[0] == said[1] and MISTAKES[flags] in said[0]


def test_history_is_read(network, tmp_path, capsys):
    (history := tmp_path / "history.csv").write_text("when,where\n1,2\n")
    assert exit_status("config", "check", "--network", network, "--hub=1", "--history", history) == 2
    assert "history.csv" in capsys.readouterr().err
