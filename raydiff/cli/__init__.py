from raydiff.cli.app import main

__all__ = ["main"]
