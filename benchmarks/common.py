"""What every benchmark needs: the real data, a hub's settings, and a way to print a table."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from daemon.config.keys import build, keys
from daemon.hub.settings import HubSettings

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA = SHARED / "data"


def hub_settings(**typed: object) -> HubSettings:
    """Settings from values as a user would type them, such as `interval="5m"`."""
    return build(HubSettings, {name: keys(HubSettings)[name].parse(text) for name, text in typed.items()})


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("|", " | ".join(header), "|")
    print("|" + "---|" * len(header))
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()
