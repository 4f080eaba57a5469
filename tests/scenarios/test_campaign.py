import contextlib
import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest
from scipy.stats import binomtest

from gridloop.grid import InputError, RigError
from gridloop.scenarios import Campaign, Testbed
from gridloop.scenarios.campaign import pools
from gridloop.scenarios.campaign.campaign import rate
from gridloop.scenarios.campaign.trial import run_trial
from support.programs import accepts, free_port, gone, gridloop, own_children, wait_for

EXAMPLE = Path(__file__).parents[2] / "examples" / "load_shedding"
SCENARIO = """version: 1
case: nine-bus
seed: 5
duration_s: 4
load_drift_pct: 0.5
events:
  - {at_s: 1, do: fault, bus: 7, for_s: 0.05}
  - {do: link_fault, loss_pct: 5}
expectations:
  - {name: It stays in step, always: {stable: true}}
"""
VARY = {"events.0.for_s": [0.05, 1.5]}


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    (path := tmp_path_factory.mktemp("campaign") / "s.yaml").write_text(SCENARIO)
    return path


@pytest.fixture(scope="module")
def digests(scenario):
    """Of each run alone, in this process."""
    found = []
    for for_s in VARY["events.0.for_s"]:
        scenario.with_name("one.yaml").write_text(SCENARIO.replace("0.05", str(for_s)))
        for seed in range(5, 11):
            with contextlib.suppress(AssertionError), Testbed(scenario.with_name("one.yaml"), seed=seed) as bed:
                bed.advance(4)
                found.append(bed.summary().digest)
    return found


@pytest.mark.long
def test_local_runs_survive_a_killed_worker_and_resume(scenario, digests, tmp_path):
    def interrupt(done, failed, total):
        if done == 1:
            own_children()[-1].kill()
        if done == 7:
            raise KeyboardInterrupt

    results = tmp_path / "results.jsonl"
    with pytest.raises(KeyboardInterrupt):
        Campaign(scenario, runs=6, vary=VARY).run(workers=2, results=results, on_progress=interrupt)
    assert not own_children()
    results.write_bytes(results.read_bytes()[:-20])  # as a kill in mid-line leaves it
    options = ["--runs", 6, "--vary", "events[0].for_s=0.05, 1.5", "--results", results, "--junit", tmp_path / "j.xml"]
    done = gridloop("campaign", scenario, *options, "--workers", 1, "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, found["resumed"], len(set(digests))) == (1, 6, 12)
    assert [(run["seed"], run["digest"]) for run in found["runs"]] == list(
        zip([*range(5, 11)] * 2, digests, strict=True)
    )
    assert [(each["passed"], each["runs"]) for each in found["rates"]["parameters"]] == [(6, 6), (0, 6)]
    assert ElementTree.parse(tmp_path / "j.xml").getroot().get("failures") == "6"
    assert "12 of 12 runs, 6 failed" in done.stderr
    with contextlib.suppress(KeyboardInterrupt):
        (other := Campaign(scenario, runs=6, vary=VARY, noise=2)).run(results=results, on_progress=stop)
    assert other.outcome.resumed == 0


def stop(*_):
    raise KeyboardInterrupt


@pytest.mark.long
def test_a_dask_cluster_gives_the_same_digests_also_when_a_worker_is_killed(scenario, digests, tmp_path):
    def start(*words):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
        words = [
            sys.executable,
            "-m",
            *words,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        processes.append(psutil.Popen(words, **quiet))

    def kill_one(done, failed, total):
        if done == 3:
            max(processes[1:], key=lambda worker: worker.cpu_times().user).kill()

    port, processes = free_port(), []
    try:
        start("distributed.cli.dask_scheduler", "--port", str(port))
        for _ in range(2):
            start("distributed.cli.dask_worker", f"tcp://127.0.0.1:{port}", "--nthreads", "2", "--no-nanny")
        wait_for(lambda: accepts(port))
        outcome = Campaign(scenario, runs=6, vary=VARY).run(scheduler=f"tcp://127.0.0.1:{port}", on_progress=kill_one)
    finally:
        for process in processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()
    assert [run.digest for run in outcome.runs] == digests
    assert gone(processes)


def test_an_absent_scheduler(scenario, monkeypatch):
    monkeypatch.setattr(pools, "CONNECT_S", 0.3)
    with pytest.raises(RigError, match="no Dask scheduler answers"):
        Campaign(scenario).run(scheduler=f"tcp://127.0.0.1:{free_port()}")


def test_a_device_is_started_for_each_run_and_one_that_fails_fails_only_its_run(tmp_path):
    (tmp_path / "c.py").write_text("def check(view):\n    assert view.reading('frequency:6') > 59.3\n")
    campaign = Campaign(
        EXAMPLE / "generator_trip.yaml",
        runs=1,
        vary={"events.0.spike": [-0.5, -1]},
        devices=[[EXAMPLE / "shedder.py"]],
        controllers=[f"{tmp_path / 'c.py'}:check"],
    )
    good, bad = campaign.run(workers=1).runs
    assert (good.passed, bad.passed, "c.py, line 2: AssertionError" in bad.error) == (True, False, True)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"vary": {"events.7.for_s": [1]}}, "the scenario has no events.7"),
        ({"vary": {"events.0.four_s": [1]}}, "with events.0.four_s=1: .*did you mean 'for_s'"),
        ({"vary": {"events.0.bus": [7, 77]}}, "with events.0.bus=77: unknown bus"),
        ({"vary": {"seed": [1]}}, "cannot be varied"),
        ({"runs": 10**7}, "1 to 1,000,000 runs"),
    ],
)
def test_all_is_checked_before_the_first_run(scenario, keys, cause):
    with pytest.raises(InputError, match=cause):
        Campaign(scenario, **keys)


def test_another_file_is_not_taken_for_results(scenario):
    with pytest.raises(InputError, match="line 1: is not a campaign's results"):
        Campaign(scenario).run(results=scenario)
    assert scenario.read_text() == SCENARIO


@pytest.mark.parametrize("passed", [0, 7, 20])
def test_the_interval_is_clopper_and_pearsons(passed):
    assert rate(passed, 20)["interval"] == pytest.approx(list(binomtest(passed, 20).proportion_ci()))


def test_a_change_in_what_a_controller_imports_is_noticed_and_run(scenario, tmp_path):
    (tmp_path / "c.py").write_text(
        "from limit import HZ\ndef check(view):\n    assert view.reading('frequency:6') > HZ\n"
    )
    found = []
    for hertz in ("50", "70.0"):
        (tmp_path / "limit.py").write_text(f"HZ = {hertz}")
        campaign = Campaign(scenario, runs=1, duration_s=0.1, controllers=[f"{tmp_path}/c.py:check"], seed=1)
        ((key, job),) = campaign._jobs
        found.append((key, run_trial(job).passed))  # in one process, as on a worker that stays
    assert ([passed for _, passed in found], len(dict(found))) == ([True, False], 2)
    assert not campaign.outcome.passed  # none of its runs has been made
