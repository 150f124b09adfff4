"""How fast time passes for the diffusion. Start with `protocol.py`."""
