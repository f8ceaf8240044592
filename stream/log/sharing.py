"""Which member of a group gets which topic."""

from collections.abc import Collection, Mapping


def share_out(wanted: Mapping[str, Collection[str]]) -> dict[str, list[str]]:
    """Each topic to the least busy member that wants it, beginning with those that fewest want."""
    shares: dict[str, list[str]] = {member: [] for member in sorted(wanted)}
    topics = sorted({topic for own in wanted.values() for topic in own})
    willing = {topic: [member for member in shares if topic in wanted[member]] for topic in topics}
    for topic in sorted(topics, key=lambda topic: len(willing[topic])):
        min((shares[member] for member in willing[topic]), key=len).append(topic)
    return shares
