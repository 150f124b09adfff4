"""The `raydiff` command: parsing and printing only. Start with `app.py`."""

from raydiff.cli.app import main

__all__ = ["main"]
