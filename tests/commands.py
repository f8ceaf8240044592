"""Running `hubline` as a user would."""

import pytest

from daemon.cli import main


def exit_status(*arguments):
    """Run a command in this process."""
    with pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    return ending.value.code
