"""Control groups are laid out in a temporary folder, as Linux shows them."""

import sys
from types import SimpleNamespace

import psutil
import pytest

import bene_ooc
from bene_ooc.model.units import GIB, MIB
from bene_ooc.runtime import cgroups, machine

UNLIMITED = 9223372036854771712
SLURM = "slurm/uid_7/job_9"
LAYOUTS = {
    "nested": (
        f"0::/{SLURM}/step_0",
        ["/ {top}/v2 rw shared:4 - cgroup2 cgroup2 rw"],
        {
            f"v2/{SLURM}": {"memory.max": GIB, "cpu.max": "250000 100000"},
            f"v2/{SLURM}/step_0": {"memory.max": "max", "memory.high": 3 * GIB, "cpu.max": "max 100000"},
        },
    ),
    "version 1": (
        f"4:memory:/{SLURM}/step_0\n3:cpuset:/other\n2:cpu,cpuacct:/{SLURM}\n0::/",
        [
            "/ {top}/memory rw - cgroup cgroup rw,memory",
            "/ {top}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct",
            "/ {top}/unified rw - cgroup2 cgroup2 rw",
        ],
        {
            f"memory/{SLURM}": {"memory.limit_in_bytes": GIB},
            f"memory/{SLURM}/step_0": {"memory.limit_in_bytes": UNLIMITED},
            "memory/other": {"memory.limit_in_bytes": MIB},
            "cpu,cpuacct": {"cpu.cfs_quota_us": -1, "cpu.cfs_period_us": 100000},
            f"cpu,cpuacct/{SLURM}": {"cpu.cfs_quota_us": 150000, "cpu.cfs_period_us": 50000},
        },
    ),
    "a container that sees only its own group": (
        "4:memory:/docker/a b\n2:cpu:/docker/a b/inner",
        [
            r"/docker/a\040b {top}/memory rw - cgroup cgroup rw,memory",
            r"/docker/a\040b {top}/c\040pu rw - cgroup cgroup rw,cpu",
        ],
        {
            "memory": {"memory.limit_in_bytes": UNLIMITED, "memory.stat": f"hierarchical_memory_limit {GIB}"},
            "c pu/inner": {"cpu.cfs_quota_us": 300000, "cpu.cfs_period_us": 100000},
        },
    ),
    "shared with other processes": (
        "0::/",
        ["/ {top} rw - cgroup2 cgroup2 rw"],
        {"": {"memory.max": 4 * GIB, "memory.stat": f"anon {3 * GIB + MIB}\nfile {GIB}", "cpu.max": "3 1"}},
    ),
}


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=500 * GIB))
    monkeypatch.setattr(machine, "_linux_figure", lambda file, key: None if file == "meminfo" else MIB)

    def write(membership, mounts, groups):
        top = str(tmp_path / "groups").replace(" ", r"\040")
        lines = ["/ / rw - ext4 /dev/sda rw", *(mount.format(top=top) for mount in mounts)]
        (tmp_path / "cgroup").write_text(f"{membership}\n")
        (tmp_path / "mountinfo").write_text("".join(f"30 23 0:26 {line}\n" for line in lines))
        for folder, files in groups.items():
            (tmp_path / "groups" / folder).mkdir(parents=True, exist_ok=True)
            for name, content in files.items():
                (tmp_path / "groups" / folder / name).write_text(f"{content}\n")

    return write


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_tightest_group_sets_the_defaults(name, lay_out):
    lay_out(*LAYOUTS[name])
    assert (machine.usable_cores(), machine.default_memory()) == (3, 512 * MIB)


def test_without_groups_the_machine_decides(lay_out):
    assert (machine.usable_cores(), machine.default_memory()) == (64, 2 * GIB)


def test_a_run_says_when_its_job_has_less_than_it_may_need(lay_out, small, tmp_path, capsys):
    lay_out("0::/", ["/ {top} rw - cgroup2 cgroup2 rw"], {"": {"memory.max": 100 * MIB}})
    bene_ooc.learn(small, memory="1GiB", run_dir=tmp_path / "run", progress=True)
    assert "job or container has 100 MiB" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_linux_is_read_as_psutil_reads_it():
    free = machine._linux_figure("meminfo", "MemAvailable")
    assert free == pytest.approx(psutil.virtual_memory().available, rel=0.3)
    assert 0 < machine._linux_figure("self/status", "RssAnon") < machine.peak_memory()
