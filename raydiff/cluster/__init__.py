"""Where work runs: pools of workers, shards and the scheduler. It is the only importer of Ray.

Start with `scheduling.py`. `starting.py` is the one way in which Ray is started.
"""
