"""Where the values lie: on the line, above zero, or between bounds. Start with `protocol.py`."""
