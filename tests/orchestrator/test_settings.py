import numpy as np
import pytest

from covey import SettingsError
from covey.catalog.lookup import Catalog
from covey.config.settings import Settings
from covey.hosts import machine, slurm


@pytest.mark.parametrize(
    "given",
    [
        {"jobs": 0},
        {"jobs": True},
        {"jump_factor": 1.5},
        {"time_limit": float("nan")},
        {"strategy": "best"},
        {"memory_limit": "much"},
        {"engines": [3]},
        {"jumpfactor": 0.5},
        {"deterministic": True, "cluster": "c"},
        {"deterministic": True, "family": "f"},
        {"cluster": "tcp://127.0.0.1:1", "memory_limit": "1G"},
    ],
)
def test_bad_settings_are_refused(given):
    with pytest.raises(SettingsError):
        Settings.gather(given)


def test_numpy_scalars_become_plain_ones():
    given = {"jobs": np.int32(2), "time_limit": np.float32(0.5), "strict": np.True_}
    settings = Settings.gather(given)
    assert [type(getattr(settings, name)) for name in given] == [int, float, bool]


def test_sizes():
    sizes = [
        Settings.gather({"memory_limit": s}).memory_limit for s in ("1.5G", "2 MiB", "3kb", 10**9)
    ]
    assert sizes == [3 << 29, 2 << 20, 3 << 10, 10**9]


@pytest.mark.parametrize("size", [500, "500", 1.5, "1.5", np.int64(8)])
def test_a_size_too_small_to_be_bytes_is_asked_for_its_unit(size):
    with pytest.raises(SettingsError, match=f"Write {size}M or {size}G"):
        Settings.gather({"memory_limit": size})


def test_arguments_win_over_the_config(tmp_path):
    (config := tmp_path / "c.toml").write_text("[settings]\njump-factor = 0.9\nseed = 4")
    settings = Settings.gather({"config": config, "seed": 0, "jump_factor": None})
    assert (settings.jump_factor, settings.seed) == (0.9, 0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "version 2"),
        ("[settings", "c.toml"),
        ("jobs = 2", "may hold only"),
        ("[settings]\njobs = -1", "--jobs must be"),
        ('[engines.x]\ncommand = "solver {file} | tee log"', "never runs a shell string"),
        ('[engines.x]\ncommand = ["s"]\nsed = []', "no field 'sed'"),
        ('[engines.kissat]\ncommand = ["s"]', "built-in name"),
    ],
)
def test_bad_configs_are_refused(tmp_path, text, cause):
    (config := tmp_path / "c.toml").write_text(text)
    with pytest.raises(SettingsError, match=cause):
        Catalog(Settings.gather({"config": config}).described, bridge=True)


def test_workers_of_one_engine_differ_in_preset_and_seed():
    catalog = Catalog({}, bridge=True)
    setups = [catalog.next("kissat") for _ in range(64)]
    assert len({setup.seed for setup in setups}) == 64
    assert len({setup.preset for setup in setups[:8]}) == 4


@pytest.mark.parametrize(
    ("large", "once"), [(False, ["default"]), (True, ["simplifying", "factoring"])]
)
def test_of_64_kissats_only_one_leads_and_only_one_factors(large, once):
    catalog = Catalog({}, bridge=True, large=large)
    presets = [catalog.next("kissat").preset for _ in range(64)]
    assert [preset for preset in presets if presets.count(preset) == 1] == once


def fake_root(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def test_physical_cores_come_first(tmp_path):
    siblings = "sys/devices/system/cpu/cpu{}/topology/thread_siblings_list"
    root = fake_root(tmp_path, {siblings.format(cpu): ("0-1", "2-3")[cpu // 2] for cpu in range(4)})
    assert machine.physical_first([0, 1, 2, 3], root) == [0, 2, 1, 3]


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/a/b",
            "sys/fs/cgroup/a/b/cpu.max": "max 100000",
            "sys/fs/cgroup/a/cpu.max": "50000 100000",
            "sys/fs/cgroup/a/b/memory.max": "1000",
        },
        {
            "proc/self/cgroup": "2:cpu,cpuacct:/\n1:memory:/a",
            "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "100000",
            "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000",
            "sys/fs/cgroup/memory/a/memory.limit_in_bytes": "1000",
        },
    ],
)
def test_cgroup_limits_count(tmp_path, files):
    root = fake_root(tmp_path, files)
    assert (len(machine.cpus(root)), machine.memory(root)) == (1, 1000)


@pytest.mark.parametrize(
    ("grant", "megabytes"),
    [
        ("CPUS_PER_TASK=1 CPUS_ON_NODE=8 MEM_PER_CPU=300", 300),
        ("CPUS_ON_NODE=1 MEM_PER_NODE=700", 700),
        ("JOB_CPUS_PER_NODE=8(x2),1 NODEID=2 MEM_PER_NODE=0 MEM_PER_CPU=90", 90),
        ("CPUS_ON_NODE=4 STEP_TASKS_PER_NODE=4(x3) MEM_PER_NODE=800 CPUS_PER_TASK=many", 200),
    ],
)
def test_a_slurm_job_takes_no_more_than_it_was_granted(tmp_path, monkeypatch, grant, megabytes):
    for name, _, value in (word.partition("=") for word in grant.split()):
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert (len(machine.cpus(tmp_path)), machine.memory(tmp_path)) == (1, megabytes << 20)


def test_the_shell_of_srun_has_the_whole_grant_and_memory_may_come_by_gpu(monkeypatch):
    grant = "CPUS_ON_NODE=16 STEP_TASKS_PER_NODE=16 PTY_PORT=4000 MEM_PER_GPU=300 JOB_GPUS=0,3"
    for name, _, value in (word.partition("=") for word in grant.split()):
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert (slurm.cpus(), slurm.memory()) == (16, 600 << 20)


@pytest.mark.parametrize(
    ("text", "seconds"),
    {"2h": 7200, "90m": 5400, "01:00:00": 3600, "1-02:00:00": 93_600, "1h 30min": 5400,
     "2:30": 150, "250ms": 0.25, "1.5d": 129_600, "1e3": 1000, "7": 7}.items(),
)  # fmt: skip
def test_a_time_may_have_units(text, seconds):
    assert Settings.gather({"time_limit": text}).time_limit == seconds


@pytest.mark.parametrize("text", ["2x", "h", "0s", "-1h", "1:99", "nan", "inf", "1h30", ""])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(SettingsError, match="such as 90m"):
        Settings.gather({"checkpoint_interval": text})
