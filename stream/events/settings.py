"""What a record cannot say about its own format."""

from contextlib import suppress
from typing import Annotated
from urllib.parse import urlsplit

from msgspec import Meta, Struct

from planner.errors import InputError
from stream.log.http import host_of

REGISTRY_PASSWORD = "HUBLINE_SCHEMA_REGISTRY_PASSWORD"


class PayloadSettings(Struct, frozen=True, kw_only=True):
    """Reading Avro."""

    schema_registry: (
        Annotated[str, Meta(description="Address of a Schema Registry, or several separated by commas.")]
        | None
    ) = None
    schema_registry_username: (
        Annotated[str, Meta(description="Name or API key to log in to the registry with.")] | None
    ) = None
    schema_registry_password_file: (
        Annotated[
            str,
            Meta(description=f"File with its password; or set {REGISTRY_PASSWORD}.", extra={"path": True}),
        ]
        | None
    ) = None
    avro_schema: Annotated[
        tuple[str, ...],
        Meta(description="An .avsc file that records were written with; repeatable.", extra={"path": True}),
    ] = ()

    def __post_init__(self) -> None:
        """An address with a login is refused here, before anything can print it."""
        for address in self.registries:
            _check(address)
        if not self.registries and (self.schema_registry_username or self.schema_registry_password_file):
            raise InputError("a login for the registry is given, but no schema_registry")

    @property
    def registries(self) -> list[str]:
        given = self.schema_registry
        return [address.strip().rstrip("/") for address in given.split(",")] if given else []


def _check(address: str) -> None:
    host = host_of(address, "schema_registry")
    with suppress(ValueError):
        if host and urlsplit(address).port != 0 and "?" not in address:
            return
    raise InputError("schema_registry needs a host, a port from 1 to 65535 if any, and no query")
