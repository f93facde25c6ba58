"""CPU quotas and memory limits, read from imitations of what Linux shows."""

import math
import os
import sys

import joblib
import pytest

import lagweave as lw
from lagweave._support import cgroups, memory
from lagweave._support.runtime import default_threads
from lagweave.workflows import tasks

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has control groups")

GB = 10**9
V2 = [("/", "", "cgroup2 cgroup2 rw,nsdelegate")]
V1_UNLIMITED = 9223372036854771712


def v1(top):
    return [
        (top, "cpuset", "cgroup cgroup rw,cpuset"),
        (top, "cpu,cpuacct", "cgroup cgroup rw,cpu,cpuacct"),
        (top, "memory", "cgroup cgroup rw,memory"),
        ("/", "unified", "cgroup2 cgroup2 rw"),
    ]


# The process's groups, the mounts, the files, and the CPUs and bytes that they allow.
MACHINES = {
    "container, v2": ("0::/", V2, {"cpu.max": "50000 100000", "memory.max": GB}, 0.5, GB),
    "container, v1": (
        "4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f\n0::/",
        v1("/docker/1f"),
        {
            "cpu,cpuacct/cpu.cfs_quota_us": 150000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": GB,
        },
        1.5,
        GB,
    ),
    "systemd, v2": (
        "0::/user.slice/a\\x2db.slice/run.scope",
        V2,
        {
            "user.slice/cpu.max": "300000 100000",
            "user.slice/memory.max": 4 * GB,
            "user.slice/a\\x2db.slice/memory.high": 3 * GB,
            "user.slice/a\\x2db.slice/run.scope/cpu.max": "max 100000",
            "user.slice/a\\x2db.slice/run.scope/memory.max": "max",
            "system.slice/memory.max": GB,
        },
        3,
        3 * GB,
    ),
    "Slurm, v1": (
        "5:cpuset:/other\n4:memory:/slurm/uid_7/job_9/step_0\n3:cpu,cpuacct:/slurm/job_9\n0::/",
        v1("/"),
        {
            "cpu,cpuacct/slurm/cpu.cfs_quota_us": 100000,
            "cpu,cpuacct/slurm/cpu.cfs_period_us": 50000,
            "cpu,cpuacct/slurm/job_9/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/slurm/job_9/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": V1_UNLIMITED,
            "memory/slurm/uid_7/job_8/memory.limit_in_bytes": GB,
            "memory/slurm/uid_7/job_9/memory.limit_in_bytes": 2 * GB,
            "memory/slurm/uid_7/job_9/step_0/memory.limit_in_bytes": V1_UNLIMITED,
        },
        2,
        2 * GB,
    ),
    "outside the mounted tree": ("0::/../b", V2, {"memory.max": GB}, math.inf, math.inf),
    "no control groups": ("", [], {}, math.inf, math.inf),
}


@pytest.fixture
def imitate(tmp_path, monkeypatch):
    def build(groups, mounts, files):
        root, lines = tmp_path / "control groups", ["22 1 8:1 / / rw - ext4 /dev/sda1 rw"]
        for top, folder, kind in mounts:
            point = str(root / folder).replace(" ", "\\040")
            lines.append(f"30 22 0:26 {top} {point} rw,nosuid shared:4 - {kind}")
        (tmp_path / "mountinfo").write_text("\n".join(lines))
        (tmp_path / "cgroup").write_text(groups)
        for name, content in files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(f"{content}\n")
        monkeypatch.setattr(cgroups, "_PROC", tmp_path)

    return build


@pytest.mark.parametrize("machine", MACHINES)
def test_the_tightest_limit_above_the_process_holds(imitate, monkeypatch, machine):
    *tree, cpus, limit = MACHINES[machine]
    imitate(*tree)
    assert (cgroups.cpu_quota(), cgroups.memory_limit()) == (cpus, limit)
    assert memory.memory_left() < limit
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert default_threads() == {0.5: 1, 1.5: 2, math.inf: 64}.get(cpus, cpus)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
def test_workers_divide_the_memory_and_a_large_fit_waits_to_run_alone(backend):
    left = memory.memory_left()
    with joblib.parallel_config(backend):
        outcomes = tasks.attempt_all(claim, lw.VAR(), [0.7 * left, 0, 2 * left], 3, "claims", 2)
    large, small, too_large = outcomes
    assert large.value == memory.WHOLE
    assert memory.memory_left(small.value) < 0.55 * left
    assert "GB of memory, and this process has" in too_large.error


def claim(estimator, n_bytes):
    memory.require_memory(n_bytes / 8, "This", "Ask for less.")
    return memory._share.get()
