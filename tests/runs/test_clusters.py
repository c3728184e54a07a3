"""Real processes, which are really killed: local workers, commands, and a Dask cluster."""

import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import psutil
import pytest
from distributed import Client

import pedflow
from faulty import begun, tables
from pedflow._cli import main
from pedflow._runs import software as _software
from pedflow._runs.runner import Runner
from pedflow._runs.store import Store
from pedflow._scenario.scenario import sweep_of
from scenarios import ROOT, corridor

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends signals")

SCENARIO = """
geometry = {{length = 5, width = 2, periodic = true}}
groups.east = {{}}
run = {{duration = 1, frame_interval = 0.5, replicas = 2}}
sweep."crowd.density" = [0.1, 0.2, 0.3, 0.4]
models.faulty = {{diary = '{diary}', fault = "wait", at = 4}}
"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """In which the model `faulty` is installed."""
    site = tmp_path_factory.mktemp("site")
    (about := site / "faulty-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: faulty\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[pedflow.models]\nfaulty = faulty:Faulty\n")
    return os.environ | {"PYTHONPATH": f"{site}:{ROOT / 'tests' / 'support'}"}


@pytest.fixture(scope="module")
def client(environment, tmp_path_factory):
    """Of a scheduler and two workers, whose nannies start them again when they die."""
    folder = tmp_path_factory.mktemp("cluster")
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", str(folder / "scheduler.json")]
    worker = ["worker", "--nthreads", "1", "--local-directory", str(folder)]
    impatient = environment | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    started = [
        launch(["dask", *command, *shared], folder, impatient, subprocess.DEVNULL)
        for command in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        wait_for((folder / "scheduler.json").exists)
        with Client(scheduler_file=shared[-1], set_as_default=False) as connected:
            connected.wait_for_workers(2, timeout=120)
            yield connected
    finally:
        for process in started:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.fixture
def diary(tmp_path):
    return tmp_path / "diary"


@pytest.fixture
def command(environment, diary, tmp_path):
    """Starts `pedflow compare`. Its last two runs wait until there is a file `go`."""
    diary.mkdir()
    (tmp_path / "case.toml").write_text(SCENARIO.format(diary=diary))
    started = []

    def start(*flags):
        arguments = ["pedflow", "compare", "case.toml", "--out", "out", *flags]
        started.append(launch(arguments, tmp_path, environment, subprocess.PIPE))
        return started[-1]

    yield start
    for process in started:
        process.kill()


def launch(arguments, folder, environment, output):
    return subprocess.Popen(
        [sys.executable, "-m", *arguments],
        cwd=folder,
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=output,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_over(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def in_process(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["pedflow", *map(str, arguments)])
    with pytest.raises(SystemExit) as end:
        main()
    return end.value.code, capsys.readouterr().err


def test_one_worker_two_a_cluster_and_a_resumed_sweep_agree(client, tmp_path, monkeypatch):
    case = corridor(length=8, width=3, two_way=True, duration=4, replicas=2)
    scenario = pedflow.load(case, {"crowd.density": [0.5, 1, 2]})
    one = pedflow.compare(scenario, workers=1).to_dict()
    assert {run["outcome"] for run in one["runs"]} == {"completed"}
    assert pedflow.compare(scenario, workers=2).to_dict() == one

    def add_then_interrupt(store, *run, add=Store.add):
        add(store, *run)
        if len(store.added) == 7:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Store, "add", add_then_interrupt)
        pedflow.compare(scenario, workers=1, resume=tmp_path)
    assert len(list(tmp_path.glob("finished-runs/*"))) == 7
    assert pedflow.compare(scenario, workers=2, resume=tmp_path).to_dict() == one
    assert pedflow.compare(scenario, executor=client.get_executor()).to_dict() == one


def test_the_command_sends_its_runs_to_the_scheduler(client, command, diary, tmp_path):
    (tmp_path / "go").touch()
    process = command("--scheduler", client.scheduler.address)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 0
    makers = {int(note.name.split("-")[1]) for note in diary.iterdir()}
    assert makers and makers <= set(client.run(os.getpid).values())
    runs = json.loads((tmp_path / "out" / "results.json").read_text("utf-8"))["runs"]
    assert runs == pedflow.compare(pedflow.load(tables(diary)), workers=1).runs


def test_workers_with_other_software_are_noticed(client, diary, monkeypatch):
    scenario = pedflow.load(tables(diary))
    own = _software.model_software(type(sweep_of(scenario).first.models["faulty"]))
    for software, name in ((_software.core_software(), "pedflow"), (own, "faulty")):
        with monkeypatch.context() as patch:
            patch.setitem(software, name, "9.9")
            with pytest.raises(pedflow.InputError, match=f"a worker has {name} .* instead of 9.9"):
                pedflow.compare(scenario, executor=client.get_executor())
    assert begun(diary) == []
    with pytest.raises(pedflow.InputError, match="a worker lacks"):
        Runner(executor=client.get_executor()).map(
            __import__, ["a_module_that_only_the_client_has"]
        )


@pytest.mark.parametrize("where", ["here", "cluster"])
def test_a_dying_worker_costs_only_the_run_that_kills_it_each_time(where, request, diary, tmp_path):
    how = {"workers": 2, "resume": tmp_path}
    if where == "cluster":
        how["executor"] = request.getfixturevalue("client").get_executor()
    case = tables(diary, replicas=1, fault="die once", at=1)
    case["models"]["fatal"] = case["models"]["faulty"] | {"fault": "die", "at": 3}
    case["models"]["fatal"]["diary"] = str(tmp_path)
    runs = pedflow.compare(pedflow.load(case), **how).runs
    assert [run["outcome"] for run in runs] == 6 * ["completed"] + ["failed", "completed"]
    assert "worker process died" in runs[6]["error"]
    assert begun(diary).count(1) >= 2
    assert len(list(tmp_path.glob("finished-runs/*"))) == 7
    unharmed = pedflow.compare(pedflow.load(tables(diary, replicas=1)), workers=1)
    assert runs[:4] == unharmed.runs
    if where == "here":  # alone, the fatal run must still be kept out of this process
        assert pedflow.compare(pedflow.load(case), **how).runs == runs


def test_a_broken_executor_ends_the_sweep_and_keeps_what_is_finished(diary, tmp_path):
    scenario = pedflow.load(tables(diary, replicas=1, fault="die", at=4))
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.raises(ConnectionError, match="has stopped"),
    ):
        pedflow.compare(scenario, executor=pool, resume=tmp_path)
    assert len(list(tmp_path.glob("finished-runs/*"))) == 3


@pytest.mark.slow
def test_after_ctrl_c_and_a_kill_two_commands_finish_in_one_folder(command, diary, tmp_path):
    def stuck_workers(*flags):
        process = command(*flags)
        wait_for(lambda: len(list(diary.glob("4-*"))) == 2)
        return process, psutil.Process(process.pid).children()

    (tmp_path / "out" / "finished-runs").mkdir(parents=True)
    foreign = [tmp_path / "out" / name for name in ("notes.txt", "finished-runs/mine.partial")]
    for path in foreign:
        path.write_text("mine")

    process, children = stuck_workers("--workers", "2")
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    said = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert said.endswith("6 so far. Run the same command again to go on.\n")
    assert begun(diary) == [1, 1, 2, 2, 3, 3, 4, 4]

    process, more = stuck_workers("--workers", "2")
    process.kill()
    wait_for(lambda: all(map(is_over, children + more)))
    assert begun(diary) == [4, 4]
    assert not (tmp_path / "out" / "results.json").exists()

    both = [command("--workers", "1"), command("--workers", "1", "--set", "title=Other")]
    wait_for(lambda: len(list(diary.glob("4-*"))) == 2)
    (tmp_path / "go").touch()
    assert all("6 reused, 2 added" in process.communicate()[1] for process in both)
    assert [process.returncode for process in both] == [0, 0]
    results = json.loads((tmp_path / "out" / "results.json").read_text("utf-8"))
    assert results["runs"] == pedflow.compare(pedflow.load(tables(diary)), workers=1).runs
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert f"<title>{results['scenario']['title']}" in page
    assert [path.read_text() for path in foreign] == ["mine", "mine"]
    assert list((tmp_path / "out").rglob("*.partial")) == foreign[1:]


@pytest.mark.parametrize(
    "arguments",
    [
        ["compare", "room", "--model", "hughes", "--workers", "1"],
        ["run", "room", "--model", "hughes"],
        ["run", "room", "--model", "situated"],
    ],
    ids=" ".join,
)
def test_a_write_that_fails_leaves_the_old_results(arguments, tmp_path, monkeypatch, capsys):
    import resource

    arguments = [*arguments, "--set", "run.duration=4"]
    scenario = pedflow.load("room", {"run.duration": 4})
    pedflow.run(scenario, arguments[3])  # compiles while there is room
    (tmp_path / "results.json").write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        status, said = in_process(monkeypatch, capsys, *arguments, "--out", tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 1
    assert f"error: {tmp_path}" in said
    files = [path for path in tmp_path.rglob("*") if path.is_file() and path.suffix != ".gz"]
    assert [(path.name, path.read_text()) for path in files] == [("results.json", "old")]


@pytest.mark.parametrize(
    "arguments", ["compare room", "calibrate calibration/hughes", "upscale corridor", "reproduce"]
)
def test_an_unreachable_scheduler_is_bad_input(arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("pedflow._cli.running._PATIENCE", 0.2)
    with socket.socket() as closed:  # ours, and not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        flags = "--scheduler", address, "--out", tmp_path / "out"
        status, said = in_process(monkeypatch, capsys, *arguments.split(), *flags)
    assert status == 2
    assert said.startswith(f"error: --scheduler {address}: no scheduler answers")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("address", ["", "127.0.0.1", "127.0.0.1:port", "post://127.0.0.1:1"])
def test_what_is_no_address_is_refused_without_connecting(address, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("distributed.Client", pytest.fail)
    flags = "--scheduler", address, "--out", tmp_path
    status, said = in_process(monkeypatch, capsys, "compare", "room", *flags)
    assert (status, "that is no address" in said) == (2, True)
