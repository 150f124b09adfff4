"""What changes the dynamics with time. Start with `drivers.py`; each kind of influence has a file."""
