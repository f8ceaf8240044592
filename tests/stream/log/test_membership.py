"""Members of a group come and go, with topics of their own and uneven gaps between their polls."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from stream.log.kafka import KafkaLog
from tests.broker import eventually, fresh_settings


class Member:
    def __init__(self, pool, settings, topics, seed):
        self.topics, self.held, self._leaving = topics, None, threading.Event()
        self.outcome = pool.submit(self._run, settings, random.Random(seed))

    def _run(self, settings, chance):
        with KafkaLog(settings).leases(settings.group, self.topics, "any") as leases:
            while not self._leaving.wait(chance.choice([0, 0, 0, 0.05, 0.3])):
                self.held = leases.poll()

    def leave(self):
        self._leaving.set()
        self.outcome.result()


def settled(members):
    shares = [member.outcome.result() if member.outcome.done() else member.held for member in members]
    wanted = {topic for member in members for topic in member.topics}
    return None not in shares and sorted(topic for share in shares for topic in share) == sorted(wanted)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_every_topic_ends_with_one_member(seed):
    settings, chance, members = fresh_settings(), random.Random(seed), []
    topics = [f"{settings.group}.{n}" for n in range(6)]
    KafkaLog(settings).create(topics)
    with ThreadPoolExecutor(4) as pool:
        try:
            for _ in range(20):
                if len(members) > chance.choice([1, 2, 3]):
                    members.pop(chance.randrange(len(members))).leave()
                else:
                    members.append(Member(pool, settings, chance.sample(topics, 3), chance.random()))
                eventually(lambda: settled(members), 60)
        finally:
            for member in members:
                member.leave()
