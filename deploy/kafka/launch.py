"""Run Apache Kafka on loopback, for development and tests. Needs Java 17 and Maven, and no Python package.

    launch.py [--port 9092] [--brokers 3] [--secure] [--data DIR]
    launch.py consumer --bootstrap-server 127.0.0.1:9092 --topic hubline.plans --from-beginning

The second form runs one of Kafka's console tools: consumer, producer, topics, groups or offsets.
"""

from __future__ import annotations

import argparse
import hashlib
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent
CACHE = HERE.parents[1] / ".cache" / "kafka"
HOST = "127.0.0.1"
CLUSTER_ID = "aHVibGluZS1sb29wYmFjaw"
USER = "hubline"
TOOLS = {
    "consumer": "org.apache.kafka.tools.consumer.ConsoleConsumer",
    "producer": "org.apache.kafka.tools.ConsoleProducer",
    "topics": "org.apache.kafka.tools.TopicCommand",
    "groups": "org.apache.kafka.tools.consumer.group.ConsumerGroupCommand",
    "offsets": "org.apache.kafka.tools.GetOffsetShell",
}


class LaunchError(Exception):
    """Kafka cannot be fetched or started."""


def class_path() -> str:
    """Kafka's jars, which Maven fetches the first time."""
    pom = HERE / "pom.xml"
    listing = CACHE / f"classpath-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}"
    if not (listing.exists() and all(Path(jar).exists() for jar in listing.read_text().split(os.pathsep))):
        if not shutil.which("mvn"):
            raise LaunchError("Maven (mvn) is needed to fetch Apache Kafka")
        print("Fetching Apache Kafka with Maven", file=sys.stderr)
        CACHE.mkdir(parents=True, exist_ok=True)
        fetched = listing.with_suffix(f".{os.getpid()}")  # Another process may be fetching it too.
        _run(
            ["mvn", "-q", "-B", "-f", str(pom), "dependency:build-classpath", f"-Dmdep.outputFile={fetched}"]
        )
        fetched.replace(listing)
    return listing.read_text()


def java(main_class: str, *arguments: str, classes: Path | None = None) -> list[str]:
    """The command for one of Kafka's programs, tuned to start quickly and stay small."""
    if not shutil.which("java"):
        raise LaunchError("Java 17 or newer is needed to run Apache Kafka")
    flags = ["-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData"]
    flags += ["-Djava.net.preferIPv4Stack=true", f"-Dlog4j2.configurationFile={HERE / 'log4j2.properties'}"]
    path = os.pathsep.join([class_path(), *([str(classes)] if classes else [])])
    return ["java", *flags, "-cp", path, main_class, *arguments]


def free_ports(count: int) -> list[int]:
    """Distinct loopback ports that nothing listens on just now."""
    listeners = [socket.create_server((HOST, 0)) for _ in range(count)]
    ports = [listener.getsockname()[1] for listener in listeners]
    for listener in listeners:
        listener.close()
    return ports


class Cluster:
    """One KRaft node, broker and controller, for each port. A node keeps its data when it is restarted.

    `secure` gives the first node two more listeners, `addresses["SSL"]` (which asks for a client
    certificate) and `addresses["SASL_SSL"]` (PLAIN and SCRAM, for USER with `password`, and OAUTHBEARER
    with any unsigned token). `classes` is a folder of plug-ins for the broker.
    """

    def __init__(
        self,
        folder: Path,
        ports: Sequence[int],
        secure: bool = False,
        extra: Mapping[str, object] = {},
        classes: Path | None = None,
    ) -> None:
        self.folder, self.ports, self.secure, self.extra = folder, list(ports), secure, extra
        self._classes = classes
        ssl_port, sasl_port, *self._controller_ports = free_ports(len(ports) + 2)
        self.bootstrap = ",".join(f"{HOST}:{port}" for port in ports)
        self.addresses = {"SSL": f"{HOST}:{ssl_port}", "SASL_SSL": f"{HOST}:{sasl_port}"}
        self.password = secrets.token_hex(12)
        self.certificate, self.key = folder / "certificate.pem", folder / "key.pem"
        self.processes: dict[int, subprocess.Popen[bytes]] = {}
        folder.mkdir(parents=True, exist_ok=True)
        if secure:
            self._make_certificate()

    def start(self, *nodes: int) -> None:
        """Start these nodes, or all, and return once they take connections."""
        nodes = nodes or tuple(range(len(self.ports)))
        for node in nodes:
            if _listening(self.ports[node]):
                raise LaunchError(f"port {self.ports[node]} is in use")
            properties = self._prepare(node)
            with self.log(node).open("ab") as log:
                command = java("kafka.Kafka", str(properties), classes=self._classes)
                self.processes[node] = subprocess.Popen(command, stdout=log, stderr=log)
        deadline = time.monotonic() + 240
        for node in nodes:
            while not _listening(self.ports[node]):
                if self.processes[node].poll() is not None or time.monotonic() > deadline:
                    raise LaunchError(f"Kafka did not start:\n{self.log(node).read_text()[-2000:]}")
                time.sleep(0.1)

    def stop(self, *nodes: int, how: signal.Signals = signal.SIGKILL) -> None:
        """End these nodes, or all."""
        processes = [self.processes.pop(node) for node in nodes or tuple(self.processes)]
        for process in processes:
            process.send_signal(how)
        for process in processes:
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:  # The last node of a cluster waits for a quorum that is gone.
                process.kill()
                process.wait()

    def log(self, node: int) -> Path:
        return self.folder / f"node-{node}.log"

    def _prepare(self, node: int) -> Path:
        """Write the node's properties, and format its storage the first time."""
        properties = self.folder / f"node-{node}.properties"
        properties.write_text("".join(f"{key}={value}\n" for key, value in self._properties(node).items()))
        if not (self.folder / f"data-{node}" / "meta.properties").exists():
            command = ["format", "--cluster-id", CLUSTER_ID, "--config", str(properties)]
            for bits in (256, 512) if self.secure else ():
                command += ["--add-scram", f"SCRAM-SHA-{bits}=[name={USER},password={self.password}]"]
            _run(java("kafka.tools.StorageTool", *command, classes=self._classes))
        return properties

    def _properties(self, node: int) -> dict[str, object]:
        secure = self.secure and node == 0
        addresses = {"PLAINTEXT": f"{HOST}:{self.ports[node]}", **(self.addresses if secure else {})}
        listeners = ",".join(f"{name}://{address}" for name, address in addresses.items())
        voters = [f"{i}@{HOST}:{port}" for i, port in enumerate(self._controller_ports)]
        replicas = min(3, len(self.ports))
        in_sync = replicas // 2 + 1
        return {
            "process.roles": "broker,controller",
            "node.id": node,
            "log.dirs": (self.folder / f"data-{node}").as_posix(),
            "listeners": f"{listeners},CONTROLLER://{HOST}:{self._controller_ports[node]}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": "CONTROLLER:PLAINTEXT,"
            + ",".join(f"{n}:{n}" for n in addresses),
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": ",".join(voters),
            "default.replication.factor": replicas,
            "min.insync.replicas": in_sync,
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": replicas,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": replicas,
            "transaction.state.log.min.isr": in_sync,
            "group.initial.rebalance.delay.ms": 0,
            "log.cleaner.dedupe.buffer.size": 8 << 20,
            **(self._security() if secure else {}),
            **self.extra,
        }

    def _security(self) -> dict[str, object]:
        listener, modules = "listener.name.sasl_ssl", "org.apache.kafka.common.security"
        oauth = f"{modules}.oauthbearer.OAuthBearerLoginModule required"
        scram = f"{modules}.scram.ScramLoginModule required;"
        return {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": (self.folder / "keystore.pem").as_posix(),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.certificate.as_posix(),
            "listener.name.ssl.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
            f"{listener}.plain.sasl.jaas.config": (
                f'{modules}.plain.PlainLoginModule required user_{USER}="{self.password}";'
            ),
            f"{listener}.oauthbearer.sasl.jaas.config": f'{oauth} unsecuredLoginStringClaim_sub="{USER}";',
            f"{listener}.scram-sha-256.sasl.jaas.config": scram,
            f"{listener}.scram-sha-512.sasl.jaas.config": scram,
        }

    def _make_certificate(self) -> None:
        """One self-signed certificate serves as authority, server and client."""
        if not shutil.which("openssl"):
            raise LaunchError("openssl is needed to make a certificate")
        request = "openssl req -x509 -newkey rsa:2048 -nodes -days 30 -subj /CN=hubline -addext"
        files = ["-keyout", str(self.key), "-out", str(self.certificate)]
        _run([*request.split(), f"subjectAltName=IP:{HOST}", *files])
        (self.folder / "keystore.pem").write_text(self.key.read_text() + self.certificate.read_text())


def _run(command: Sequence[str]) -> None:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise LaunchError(f"{command[0]} failed:\n{done.stdout[-2000:]}")


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _serve(cluster: Cluster) -> None:
    """Run until interrupted, or until the last node has ended."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        cluster.start()
        print(f"Kafka is listening on {cluster.bootstrap}, with data and logs in {cluster.folder}")
        if cluster.secure:
            print(f"Also on {cluster.addresses}, for user {USER} with password {cluster.password}")
        print("Ctrl-C stops it.", flush=True)
        for process in cluster.processes.values():
            process.wait()
        raise LaunchError(f"Kafka has ended:\n{cluster.log(0).read_text()[-2000:]}")
    except KeyboardInterrupt:
        pass
    finally:
        cluster.stop(how=signal.SIGTERM)


def main() -> None:
    if sys.argv[1:2] and sys.argv[1] in TOOLS:
        os.execvp("java", java(TOOLS[sys.argv[1]], *sys.argv[2:]))
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--port", type=int, default=9092, help="the first broker's port")
    parser.add_argument("--brokers", type=int, default=1, help="brokers, on consecutive ports")
    parser.add_argument("--secure", action="store_true", help="also listen with TLS and SASL")
    parser.add_argument("--data", type=Path, help="keep the data here, instead of deleting it at the end")
    parser.add_argument("--fetch", action="store_true", help="only fetch Kafka")
    options = parser.parse_args()
    if options.fetch:
        class_path()
        return
    with tempfile.TemporaryDirectory(prefix="hubline-kafka-") as temporary:
        ports = range(options.port, options.port + options.brokers)
        _serve(Cluster((options.data or Path(temporary)).resolve(), ports, options.secure))


if __name__ == "__main__":
    try:
        main()
    except LaunchError as error:
        sys.exit(f"error: {error}")
