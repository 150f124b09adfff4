"""Imported by each worker of a local node as it starts, while the driver is busy with the pilot."""

import os
from importlib import import_module

if home := os.environ.get("RAYDIFF_HOME"):
    os.environ["HOME"] = home

import_module("raydiff.cluster.worker")
