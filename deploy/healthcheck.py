"""Exit with 0 if the daemon in this container is alive. Its port comes from HUBLINE_HTTP."""

import http.client
import os
import sys

port = int(os.environ.get("HUBLINE_HTTP", ":9108").rpartition(":")[2])
connection = http.client.HTTPConnection("127.0.0.1", port, timeout=4)
try:
    connection.request("GET", "/healthz")
    answer = connection.getresponse()
except OSError as error:
    sys.exit(f"no answer on port {port}: {error}")
print(answer.read().decode(), end="")
sys.exit(answer.status != 200)
