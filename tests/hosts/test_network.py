"""What the other tests take for granted: hosts share a network and nothing else."""

from hosts.network import ROOT, hosts


def test_hosts_share_no_disk_and_have_no_route_out():
    with hosts(2) as (first, second):
        first.run("touch", "here", ROOT / "mark")
        assert (first.folder / "here").exists() and not (ROOT / "mark").exists()
        for path in ("here", ROOT / "mark"):
            second.run("test", "-e", path, status=1)
        assert [line.split()[0] for line in second.run("ip", "route").splitlines()] == ["10.77.0.0/24"]
        left = first.processes()
    assert left and not any(process.is_running() for process in left)
