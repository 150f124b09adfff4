"""The shards' benchmark on two test hosts of one core each, so that the two shards are on different hosts.

Run it by `make time-shards`. Each argument is a delay of the link between the hosts, in milliseconds one way.
"""

import shutil
import sys

from hosts.clusters import PORT, join, start_head
from hosts.network import ROOT, hosts

BENCHMARK = ("python", "-m", "experiments.benchmarks.shards", "--sizes", "30000", "300000", "--seconds", "12")
ROUND_TRIP = """
import socket, statistics, timeit
times = timeit.repeat(lambda: socket.create_connection({!r}).close(), number=1, repeat=51)
print(f"{{1e3 * statistics.median(times):.2f}}")
"""


def measure(delay: float) -> None:
    with hosts(2) as (first, second):
        if delay:
            second.delay(delay)
        head = start_head(first, 1)
        join(second, head, 1)
        round_trip = second.run("python", "-c", ROUND_TRIP.format((first.address, PORT))).strip()
        benchmark = first.start(*BENCHMARK, "--address", head, log="table.md", PYTHONPATH=str(ROOT))
        status = benchmark.wait()
        print(f"\nDelay {delay:g} ms, round trip {round_trip} ms\n\n{first.read('table.md')}", flush=True)
        if status:
            sys.exit(status)


if __name__ == "__main__":
    delays = [float(word) for word in sys.argv[1:]]
    if any(delays) and not (shutil.which("vde_switch") and shutil.which("wirefilter")):
        sys.exit("A delay needs two programs. On Debian: apt-get install vde-switch vde-wirefilter")
    for delay in delays:
        measure(delay)
