"""Matplotlib figures of the analyses. None touches pyplot or global settings."""
