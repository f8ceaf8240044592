"""Where the log is, and what its topics are called. Passwords are not settings: see `secrets`."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from planner.errors import InputError

VEHICLES_TOPIC, CONTROLS_TOPIC = "hubline.vehicles", "hubline.controls"
PATH = {"path": True}
Name = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,149}\Z")]


class KafkaSettings(Struct, frozen=True, kw_only=True):
    """How to reach Kafka."""

    bootstrap: Annotated[str, Meta(description="Kafka brokers as HOST:PORT, separated by commas.")] = (
        "127.0.0.1:9092"
    )
    trips_topic: Annotated[Name, Meta(description="Topic of trip events.")] = "hubline.trips"
    speeds_topic: Annotated[Name, Meta(description="Topic of speed events.")] = "hubline.speeds"
    vehicles_topic: Annotated[Name, Meta(description="Topic of reports from buses.")] = VEHICLES_TOPIC
    controls_topic: Annotated[Name, Meta(description="Topic of the operator's controls.")] = CONTROLS_TOPIC
    plans_topic: Annotated[Name, Meta(description="Topic of plans, keyed by hub.")] = "hubline.plans"
    shadow_topic: Annotated[Name, Meta(description="Topic of shadow comparisons.")] = "hubline.shadow"
    dead_letters_topic: Annotated[Name, Meta(description="Topic of refused events.")] = "hubline.dead-letters"
    group: Annotated[
        Name, Meta(description="Daemons of one group share its hubs, and their state in GROUP.state.HUB.")
    ] = "hubline"
    security_protocol: Annotated[
        Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"], Meta(description="How to talk to Kafka.")
    ] = "PLAINTEXT"
    ssl_ca_file: (
        Annotated[str, Meta(description="PEM file of the authorities to trust.", extra=PATH)] | None
    ) = None
    ssl_certificate_file: (
        Annotated[str, Meta(description="PEM file of a client certificate.", extra=PATH)] | None
    ) = None
    ssl_key_file: (
        Annotated[str, Meta(description="PEM file of that certificate's key.", extra=PATH)] | None
    ) = None
    ssl_key_password_file: (
        Annotated[
            str,
            Meta(description="File with the key's password; or set HUBLINE_SSL_KEY_PASSWORD.", extra=PATH),
        ]
        | None
    ) = None
    sasl_mechanism: Annotated[
        Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"],
        Meta(description="How to log in to Kafka."),
    ] = "PLAIN"
    sasl_username: Annotated[str, Meta(description="Name to log in to Kafka with.")] | None = None
    sasl_password_file: (
        Annotated[
            str, Meta(description="File with that user's password; or set HUBLINE_SASL_PASSWORD.", extra=PATH)
        ]
        | None
    ) = None
    sasl_token_url: (
        Annotated[str, Meta(description="OAUTHBEARER: where that name and password get a token.")] | None
    ) = None
    sasl_token_scope: Annotated[str, Meta(description="The scope to ask for there.")] | None = None
    sasl_token_file: (
        Annotated[
            str, Meta(description="OAUTHBEARER: a file in which another program keeps a token.", extra=PATH)
        ]
        | None
    ) = None
    sasl_extension: Annotated[
        dict[str, str], Meta(description="Sent with the token, as NAME=VALUE, e.g. logicalCluster=lkc-1.")
    ] = {}
    kafka_option: Annotated[
        dict[str, str], Meta(description="Any other setting of the kafka-python clients, as NAME=VALUE.")
    ] = {}

    def __post_init__(self) -> None:
        if repeated := next((topic for topic in self.topics if self.topics.count(topic) > 1), None):
            raise InputError(f"the topic {repeated} is given two uses; each needs its own")

    @property
    def needed_topics(self) -> tuple[str, ...]:
        """A hub can be planned without controls or reports from its buses, but not without these."""
        return (
            self.trips_topic,
            self.speeds_topic,
            self.plans_topic,
            self.shadow_topic,
            self.dead_letters_topic,
        )

    @property
    def has_vehicles_topic(self) -> bool:
        """False if its default name is given to another topic, which then keeps it."""
        return self.vehicles_topic != VEHICLES_TOPIC or VEHICLES_TOPIC not in self.needed_topics

    @property
    def has_controls_topic(self) -> bool:
        """Likewise."""
        return self.controls_topic != CONTROLS_TOPIC or CONTROLS_TOPIC not in (
            *self.needed_topics,
            self.vehicles_topic,
        )

    @property
    def topics(self) -> tuple[str, ...]:
        vehicles, controls = (self.vehicles_topic,), (self.controls_topic,)
        return self.needed_topics + vehicles * self.has_vehicles_topic + controls * self.has_controls_topic
