"""Running `hubline`, and making its settings, from what a user would type."""

import pytest

from daemon.cli import main
from daemon.config.keys import build, keys
from daemon.hub.settings import HubSettings


def exit_status(*arguments):
    """Run a command in this process."""
    with pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    return ending.value.code


def hub_settings(**typed):
    return build(HubSettings, {name: keys(HubSettings)[name].parse(text) for name, text in typed.items()})
