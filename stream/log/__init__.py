"""The log that events come from and plans go to: Apache Kafka, or its stand-in within one process."""

from stream.log.protocol import Log, LogError, Message, Partition, Record
from stream.log.settings import KafkaSettings

__all__ = ["KafkaSettings", "Log", "LogError", "Message", "Partition", "Record"]
