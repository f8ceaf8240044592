"""`hubline schema`."""

import click

from daemon.messages.schemas import MESSAGES, json_schema


@click.command(epilog="\b\nExample:\n  hubline schema plan > plan.schema.json")
@click.argument("message", type=click.Choice(list(MESSAGES)))
def command(message: str) -> None:
    """Print the JSON Schema of a message."""
    click.echo(json_schema(message), nl=False)
