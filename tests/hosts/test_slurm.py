"""slurm.sh under a real SLURM, whose two nodes are test hosts."""

import os
import re
import time

import pytest
import xarray as xr
from hosts.network import ROOT
from small_fits import QUICK, assert_same, fit, iterations, until
from sweeps import small

import raydiff

CONFIGURATION = """
ClusterName=test
SlurmctldHost=host0
SlurmUser=root
AuthInfo=socket=/tmp/munge/socket
StateSaveLocation=/tmp/slurm/state
SlurmdSpoolDir=/tmp/slurm/spool
SlurmctldPidFile=/tmp/slurm/slurmctld.pid
SlurmdPidFile=/tmp/slurm/slurmd.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
NodeName=host[0-1] CPUs=2
PartitionName=all Nodes=ALL Default=YES
"""
THIN = 20
SETTINGS = {"SLURM_CONF": "/tmp/slurm/slurm.conf"}


class Slurm:
    """Its controller is on the first host, from which jobs are submitted."""

    def __init__(self, hosts):
        self.host, key = hosts[0], os.urandom(128)
        for host in hosts:
            munge, slurm = host.folder.with_name("munge"), host.folder.with_name("slurm")
            for folder in (munge, slurm / "state", slurm / "spool"):
                folder.mkdir(parents=True)
            (munge / "key").write_bytes(key)
            (slurm / "slurm.conf").write_text(CONFIGURATION)
            files = (f"--{name}-file=/tmp/munge/{name}" for name in ("key", "log", "pid", "seed"))
            host.run("munged", "--force", "--socket=/tmp/munge/socket", *files)
        self.host.start("slurmctld", "-D", log="slurmctld.log", **SETTINGS)
        for host in hosts:
            host.start("slurmd", "-D", log="slurmd.log", **SETTINGS)
        self.wait(lambda: self.run("sinfo", "--noheader", "--format=%D %T").split() == ["2", "idle"])

    def run(self, *words):
        return self.host.run(*words, **SETTINGS)

    def wait(self, condition):
        until(lambda: condition() or time.sleep(0.5))

    def submit(self, nodes, cores, *words):
        sizes = (f"--nodes={nodes}", f"--cpus-per-task={cores}")
        return self.run("sbatch", "--parsable", *sizes, ROOT / "slurm.sh", *words).strip()

    def ended(self, job):
        return job not in self.run("squeue", "--noheader", "--format=%i").split()

    def outcome(self, job):
        """The exit status of the job, and what it printed."""
        self.wait(lambda: self.ended(job))
        (status,) = re.findall(r"\bExitCode=(\d+):", self.run("scontrol", "show", "job", job))
        return int(status), self.host.read(f"slurm-{job}.out")


@pytest.fixture
def slurm(pair):
    return Slurm(pair)


def test_submit_signal_and_submit_again(pair, slurm, tmp_path):
    """With one core a node, the head has none to give, so all sampling is on the second host."""
    file = small.write_sweep(slurm.host.folder, '"fit.seed" = [0]', thin=THIN, chains=1)
    text, results = file.read_text(), slurm.host.folder / "results"
    file.write_text(text.replace("draws = 20", "draws = 1000000"))
    words = ("sweep", file.name, "-o", "results")
    job = slurm.submit(2, 1, *words)
    slurm.wait(lambda: slurm.ended(job) or sum(iterations(results / "cell-000.zarr")) > 500)
    assert pair[1].processes("ray::Chain"), slurm.host.read(f"slurm-{job}.out")
    slurm.run("scontrol", "update", f"JobId={job}", "TimeLimit=2")  # so that SLURM's own warning is due
    status, told = slurm.outcome(job)
    assert status == 130 and "Interrupted" in told, told
    slurm.wait(lambda: not any(host.processes(name) for host in pair for name in ("raylet", "gcs_server")))

    (saved,) = iterations(results / "cell-000.zarr")
    file.write_text(text.replace("draws = 20", f"draws = {saved // THIN + 20}"))
    status, told = slurm.outcome(slurm.submit(2, 1, *words))
    assert status == 0 and "1 cell: 1 finished" in told and "srun" not in told, told
    spread, alone = raydiff.load(results), small.run(file, tmp_path / "alone")
    xr.testing.assert_identical(spread.posterior, alone.posterior)


def test_one_node(slurm, tmp_path):
    job = slurm.submit(1, 2, "fit", "series.csv", *(f"--{name}={value}" for name, value in QUICK.items()))
    status, told = slurm.outcome(job)
    assert status == 0 and "srun" not in told, told
    assert_same(slurm.host.folder / "series.zarr", fit(tmp_path / "alone").path)
