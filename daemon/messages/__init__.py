"""The messages that Hubline publishes. Their fields are a public interface: add, never change."""
