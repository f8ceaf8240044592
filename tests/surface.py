"""The public surface as one fact a line. `python -m tests.surface >> tests/released.txt` pins what is new."""

import importlib
import inspect
import json
from pathlib import Path

import click

from daemon.cli import COMMANDS, load_command
from daemon.cli.options import all_keys
from daemon.messages.schemas import MESSAGES, json_schema
from daemon.service.metrics import Metrics

RELEASED = Path(__file__).with_name("released.txt")
PYTHON_NAMES = {
    "planner": "Scored Timing bus_share check_rules moved_share score solve time_lines violations warm_up",
    "planner.errors": "InputError",
    "planner.params": "Choice Params Rules Search Service",
    "planner.plan": "Line Plan Totals Unserved",
    "planner.snapshot": "Snapshot Spread shortest_minutes",
    "planner.stop": "Stop",
    "stream.files.snapshot": "read_snapshot write_snapshot",
}


def commands(command, name):
    yield f"command {name}"
    for param in command.params:
        for flag in *param.opts, *param.secondary_opts:
            yield f"flag {name} {flag}"
            yield from (f"flag {name} {flag} {choice}" for choice in getattr(param.type, "choices", ()))
    if isinstance(command, click.Group):
        for inner, subcommand in command.commands.items():
            yield from commands(subcommand, f"{name} {inner}")


def settings():
    for key in all_keys().values():
        yield f"setting {key.name} {type(key.kind).__name__.removesuffix('Type')}"
        yield from (f"setting {key.name} {choice}" for choice in getattr(key.kind, "values", ()))


def metrics():
    for metric in Metrics([]).registry._collector_to_names:
        if hasattr(metric, "_labelnames"):
            yield f"metric {metric._name} {metric._type} {','.join(metric._labelnames)}".rstrip()


def fields(path, schema, definitions):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    if "type" in schema:
        yield f"field {path} {schema['type']}"
    yield from (f"field {path} = {value}" for value in schema.get("enum", ()))
    for name, inner in schema.get("properties", {}).items():
        yield from fields(f"{path}.{name}", inner, definitions)
        if name not in schema.get("required", ()):
            yield f"field {path}.{name} optional"
    for inner in schema.get("anyOf", ()):
        yield from fields(path, inner, definitions)
    for inner in filter(None, (schema.get("items"), schema.get("additionalProperties"))):
        yield from fields(f"{path}[]", inner, definitions)


def messages():
    for name in MESSAGES:
        schema = json.loads(json_schema(name))
        yield from fields(name, schema, schema["$defs"])
        required = schema["$defs"][MESSAGES[name].__name__]["required"]
        yield f"message {name} needs {' '.join(required)}"


def python_names():
    for module, names in PYTHON_NAMES.items():
        for name in names.split():
            value = getattr(importlib.import_module(module), name)
            parameters = [] if name.endswith("Error") else inspect.signature(value).parameters.values()
            required = (p.name for p in parameters if p.default is p.empty)
            yield " ".join([f"python {module}.{name} needs", *required])
            for position, p in enumerate(parameters):
                yield f"python {module}.{name} takes {p.name}" + f" at {position}" * (
                    p.kind != p.KEYWORD_ONLY
                )


def surface():
    flags = (fact for name in COMMANDS for fact in commands(load_command(name), name))
    return {*flags, *settings(), *metrics(), *messages(), *python_names()}


if __name__ == "__main__":
    for fact in sorted(surface() - set(RELEASED.read_text().splitlines())):
        print(fact)
