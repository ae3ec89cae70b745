"""A light load generator for a server on loopback. httpx would be the bottleneck."""

import socket
import time
from collections.abc import Iterable


def post_all(
    port: int, path: str, bodies: Iterable[bytes], connections: int, seconds: float
) -> list[float]:
    """Each request's latency, with so many in flight, until the bodies or the seconds run out."""
    links = [socket.create_connection(("127.0.0.1", port), timeout=60) for _ in range(connections)]
    readers, sent_at = [link.makefile("rb") for link in links], [0.0] * connections
    latencies: list[float] = []

    def receive(place: int) -> None:
        status, length = readers[place].readline(), 0
        while (line := readers[place].readline().lower()).strip():
            length = int(line[15:]) if line.startswith(b"content-length:") else length
        answer = readers[place].read(length)
        if b" 200 " not in status:
            raise RuntimeError(f"{status!r} {answer[:300]!r}")
        latencies.append(time.perf_counter() - sent_at[place])
        sent_at[place] = 0.0

    head = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n".encode()
    deadline = time.perf_counter() + seconds
    for count, body in enumerate(bodies):
        place = count % connections
        if sent_at[place]:
            receive(place)
        if time.perf_counter() > deadline:
            break
        sent_at[place] = time.perf_counter()
        links[place].sendall(b"%sContent-Length: %d\r\n\r\n%s" % (head, len(body), body))
    for place in range(connections):
        if sent_at[place]:
            receive(place)
        readers[place].close()
        links[place].close()
    return latencies
