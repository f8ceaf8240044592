"""The manual's page of settings, made from their declarations."""

from collections.abc import Iterable

from msgspec import inspect

from daemon.config.keys import Key

INTRODUCTION = """# Settings

<!-- The output of `hubline config list`; `make generated` renews it. -->

A setting such as `time_limit` is read from the flag `--time-limit`, else the variable `HUBLINE_TIME_LIMIT`,
else the key `time_limit` in the file that `--config` or `HUBLINE_CONFIG` names. One file serves every
command. `hubline config check` reads it all, and names a wrong key with the likely right one.

```toml
network = "nyc"          # paths start at the working directory
interval = "5m"          # durations need a unit: s, m, h, d or w
never_serve = [12, 202]

[[hubs]]                 # a table for each hub, with the keys in which it differs
hub = 132

[[hubs]]
hub = 138
fleet = 40
```

A zone may be given by its name, and [a hub](networks.md#the-hub) also as a point or as several zones.
A list is a repeated flag, or has commas; several paths in one variable are separated as in `PATH`.
What a cycle does without `time_limit`, `work_limit` or `change_cost` is in [the cycle](cycle.md).
Prices are in the city's [currency](money.md); the defaults shown are in US dollars, and are converted.
"""


def reference(keys: Iterable[Key]) -> str:
    sections: dict[str, list[str]] = {}
    for key in keys:
        choices = key.kind.values if isinstance(key.kind, inspect.LiteralType) else ()
        meaning = key.description + (
            f" One of {', '.join(f'`{one}`' for one in choices)}." if choices else ""
        )
        default = key.show(key.default)
        row = f"| `{key.name}` | {default and f'`{default}`'} | {meaning.replace('|', '/')} |\n"
        sections.setdefault(key.heading, []).append(row)
    head = "| Setting | Default | Meaning |\n|---|---|---|\n"
    return INTRODUCTION + "".join(
        f"\n## {title}\n\n{head}{''.join(rows)}" for title, rows in sections.items()
    )
