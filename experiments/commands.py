"""What the experiments' commands share: options, Ray and Markdown tables."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import raydiff
from raydiff.cluster.starting import ray_session


def parser_for(description: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)


def add_placement(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--address", help="an existing Ray cluster")
    group.add_argument("--no-ray", dest="ray", action="store_false", help="fit in this process")


@contextmanager
def placement(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Keywords for `raydiff.fit` and `raydiff.sweep`, with one Ray for all the calls within."""
    if not options.ray:
        yield {"ray": False}
        return
    with ray_session(options.address) as connect:
        connect()
        yield {}


def row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    names = list(header)
    return "\n".join([row(*names), "|---" * len(names) + "|", *(row(*cells) for cells in rows)])


def run_command(main: Callable[[], None]) -> None:
    """Only a bug prints a traceback."""
    try:
        main()
    except raydiff.RaydiffError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
