"""Kills, full disks, resuming, shards and MPI."""

import os
import random
import resource
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import pytest

from support import SMALL, assert_same_results, refusal, run, words

TINY = ["--worlds", "zigzag2", "walls1", "--arms", "unshielded,shielded", "--seeds", 5, *SMALL]
LONG = ["--seeds", 16, "--iterations", 3, "--episodes", 150, "--eval-episodes", 20]
STOPS = [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP, signal.SIGXCPU]
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "3"]
LOCAL_MPI = {
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}


@pytest.fixture(autouse=True)
def signals_reach_children():
    """A child inherits an ignored signal, as under nohup or `&`, but not a handler."""
    ignored = [number for number in STOPS if signal.getsignal(number) == signal.SIG_IGN]
    for number in ignored:
        signal.signal(number, lambda *_: None)
    yield
    for number in ignored:
        signal.signal(number, signal.SIG_IGN)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """The long sweep's file, and the seconds that it took."""
    path = tmp_path_factory.mktemp("undisturbed") / "r.h5"
    start = time.monotonic()
    run("sweep", *LONG, "--out", path)
    return path, time.monotonic() - start


def wait_for_a_finished_run(process):
    journal = Path("r.h5.journal")
    while not (journal.exists() and journal.stat().st_size):
        assert process.poll() is None
        time.sleep(0.002)


def done_count(path):
    rows = run("summary", path, "--csv").stdout.splitlines()[1:]
    return sum(int(row.split(",")[2]) for row in rows)


def test_fifty_kills_lose_nothing(undisturbed):
    reference, seconds = undisturbed
    chance = random.Random(0)
    command = ["sweep", *LONG, "--resume", "--out", "r.h5"]
    kills, done, kills_with_progress = 0, 0, 0
    while kills < 50:
        with subprocess.Popen(words(*command), stderr=subprocess.DEVNULL) as process:
            time.sleep(chance.uniform(0, seconds / 6))
            process.kill()
        if process.returncode == 0:  # it got to the end, so go round again
            assert_same_results(reference, "r.h5")
            os.remove("r.h5")
            done = 0
            continue
        assert process.returncode == -signal.SIGKILL
        kills += 1
        if os.path.exists("r.h5"):
            with h5py.File("r.h5") as file:
                assert file["train_return"][:].shape == (24, 3, 16, 3)
            before, done = done, done_count("r.h5")
            assert done >= before
            kills_with_progress += done > before
    run(*command)
    assert kills_with_progress > 0
    assert_same_results(reference, "r.h5")
    assert os.listdir() == ["r.h5"]


@pytest.mark.parametrize("number", STOPS)
def test_a_signal_keeps_what_is_done_and_says_how_to_go_on(number, undisturbed):
    command = words("sweep", *LONG, "--out", "r.h5")
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_for_a_finished_run(process)
        process.send_signal(number)
        message = process.stderr.read()
    assert process.returncode == 1
    assert os.listdir() == ["r.h5"]
    with h5py.File("r.h5") as file:
        assert 0 < file["done"][:].sum() < file["done"].size
    assert "runs are missing" in run("summary", "r.h5").stdout
    assert "runs are missing" in run("summary", "r.h5", "--brief").stdout
    assert message.endswith("sweep --resume --out r.h5\n")
    if number in (signal.SIGINT, signal.SIGTERM):  # the others leave the same state
        subprocess.run(message.splitlines()[-1], shell=True, check=True, capture_output=True)
        assert_same_results(undisturbed[0], "r.h5")


def test_nohup_still_works(undisturbed):
    command = ["nohup", *words("sweep", *LONG, "--out", "r.h5")]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        wait_for_a_finished_run(process)
        process.send_signal(signal.SIGHUP)
    assert process.returncode == 0
    assert_same_results(undisturbed[0], "r.h5")


def test_a_closed_pipe_stops_the_sweep_cleanly():
    reader, writer = os.pipe()
    os.close(reader)
    command = words("sweep", *LONG, "--set", "spec=G !unheard_of", "--out", "r.h5")  # it warns
    assert subprocess.run(command, stderr=writer).returncode == 1
    os.close(writer)
    assert os.listdir() == ["r.h5"]
    assert "runs are missing" in run("summary", "r.h5").stdout


def test_in_python_a_signal_ends_the_process_once_the_file_is_written():
    script = "import shieldsmith; shieldsmith.sweep(iterations=3, episodes=150, out='r.h5')"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        wait_for_a_finished_run(process)
        process.send_signal(signal.SIGUSR1)
        assert b"resume=True" in process.stderr.read()
    assert process.returncode == -signal.SIGUSR1
    assert os.listdir() == ["r.h5"]
    assert done_count("r.h5") > 0


@pytest.mark.parametrize(
    ("kind", "megabytes"),
    [(resource.RLIMIT_AS, 1000), (resource.RLIMIT_AS, 300), (resource.RLIMIT_DATA, 200)],
)
def test_many_threads_make_do_with_a_small_address_space(kind, megabytes):
    def limit():
        resource.setrlimit(kind, (megabytes << 20, megabytes << 20))

    many_batches = ["--seeds", 2, "--iterations", 2, "--episodes", 20, "--eval-episodes", 0]
    run("sweep", *many_batches, "--threads", 64, "--out", "r.h5", preexec_fn=limit)
    assert done_count("r.h5") == 144


def test_two_processes_cannot_write_one_file():
    with subprocess.Popen(words("sweep", "--out", "r.h5"), stderr=subprocess.DEVNULL) as process:
        while not os.path.exists("r.h5"):
            assert process.poll() is None
            time.sleep(0.01)
        message = run("sweep", *TINY, "--force", "--out", "r.h5", status=2).stderr
        process.kill()
    assert "another process" in message


def test_a_file_size_limit_leaves_earlier_results_whole():
    run("sweep", *TINY, "--out", "r.h5")
    before = Path("r.h5").read_bytes()

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before), len(before)))

    for how in ("--resume", "--force"):
        result = run("sweep", "--seeds", 200, how, "--out", "r.h5", status=1, preexec_fn=limit)
        assert "cannot write r.h5: File too large" in result.stderr
        assert Path("r.h5").read_bytes() == before
        assert os.listdir() == ["r.h5"]


def test_a_disk_that_fills_in_mid_sweep_keeps_the_finished_runs(undisturbed):
    command = words("sweep", *LONG, "--out", "r.h5")
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_for_a_finished_run(process)
        room = os.path.getsize("r.h5.journal") + 1000
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (room, room))
        message = process.stderr.read()
    assert process.returncode == 1
    assert "File too large" in message
    assert done_count("r.h5") > 0
    run("sweep", "--resume", "--out", "r.h5")
    assert_same_results(undisturbed[0], "r.h5")


@pytest.mark.parametrize("folder", ["missing", "/proc/sys"])
def test_an_unwritable_folder_is_refused(folder):
    assert f"cannot write in the folder {folder}" in refusal(
        "sweep", *TINY, "--out", f"{folder}/r.h5"
    )


def test_resume_adds_seeds_worlds_and_arms():
    run("sweep", *TINY, "--out", "whole.h5")
    run("sweep", "--worlds", "zigzag2", "--arms", "unshielded", "--seeds", 2, *SMALL, "-o", "r.h5")
    for more in (["--seeds", 5], ["--worlds", "walls1"], ["--arms", "shielded"]):
        run("sweep", "--resume", *more, "--out", "r.h5")
    assert_same_results("whole.h5", "r.h5")


def test_resume_names_the_difference():
    run("sweep", *TINY, "--out", "r.h5")
    before = Path("r.h5").read_bytes()
    Path("walls1.world").write_text(run("worlds", "walls2", "--text").stdout)
    for options, difference in [
        (["--episodes", 61], "episodes is 60 in the file, but 61 in this sweep"),
        (["--set", "shielded.lambda=0.5"], "lambda of arm 'shielded' is 0.95 in the file, but 0.5"),
        (["--worlds", "walls1.world"], "the text of world 'walls1' differs"),
        (["--shard", "0/2"], "the shard is 0/1 in the file"),
    ]:
        assert difference in refusal("sweep", "--resume", *options, "--out", "r.h5")
    assert Path("r.h5").read_bytes() == before


def test_three_shards_merge_into_the_whole():
    run("sweep", *TINY, "--out", "whole.h5")
    for index in range(3):
        run("sweep", *TINY, "--shard", f"{index}/3", "--out", f"{index}.h5")
    run("merge", "2.h5", "0.h5", "1.h5", "--out", "merged.h5")
    assert_same_results("whole.h5", "merged.h5")

    run("sweep", *TINY, "--set", "alpha=0.2", "--shard", "1/3", "--out", "other.h5")
    assert "shard 1/3 is missing" in refusal("merge", "0.h5", "2.h5", "--out", "m.h5")
    assert "0.h5 and whole.h5 overlap" in refusal("merge", "0.h5", "whole.h5", "--out", "m.h5")
    assert "0.1 in 0.h5, but 0.2 in other.h5" in refusal("merge", "0.h5", "other.h5", "-o", "m.h5")
    run("merge", "0.h5", "2.h5", "--allow-missing", "--out", "m.h5")
    run("sweep", "--resume", "--out", "m.h5")
    assert_same_results("whole.h5", "m.h5")


def under_mpi(*arguments):
    command = [*MPIRUN, *words("sweep", *arguments, "--threads", 1, "--out", "r.h5")]
    return subprocess.Popen(command, env=os.environ | LOCAL_MPI, stderr=subprocess.PIPE, text=True)


def test_three_ranks_equal_one_process(undisturbed):
    with under_mpi(*LONG, "--profile", "leader.json") as process:
        assert process.wait(120) == 0, process.stderr.read()
    assert_same_results(undisturbed[0], "r.h5")
    assert Path("leader.json").read_text().count('"write"') < 72  # the others did batches too


@pytest.mark.parametrize("rank", [0, 2])
def test_a_sweep_whose_rank_was_killed_resumes(rank, undisturbed):
    with under_mpi(*LONG) as process:
        wait_for_a_finished_run(process)
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        os.kill(int(children[rank]), signal.SIGKILL)
        assert process.wait(120) != 0
    with under_mpi("--resume") as process:
        assert process.wait(120) == 0, process.stderr.read()
    assert_same_results(undisturbed[0], "r.h5")


def test_bad_input_ends_all_ranks():
    with under_mpi("--worlds", "nowhere") as process:
        assert process.wait(120) == 2
        assert process.stderr.read().count("nowhere") == 1


def in_tasks(count, script):
    """In the shell script, $SWEEP is a small sweep and $RANK the task's number."""
    sweep = shlex.join(words("sweep", *TINY, "--threads", 1))
    script = script.replace("$SWEEP", sweep).replace("$RANK", "$OMPI_COMM_WORLD_RANK")
    command = [*MPIRUN[:-1], str(count), "sh", "-ec", script]
    options = {"capture_output": True, "text": True, "timeout": 120}
    return subprocess.run(command, env=os.environ | LOCAL_MPI, **options)


@pytest.mark.parametrize(
    ("tasks", "script"),
    [
        (2, "$SWEEP --shard $RANK/2 --out $RANK.h5"),
        (2, "$SWEEP --shard $RANK/2 --out $RANK.h5 --no-mpi"),
        (3, "$SWEEP --shard $((RANK % 2))/2 --out $((RANK % 2)).h5"),
        (2, "mkdir $RANK; cd $RANK; $SWEEP --shard $RANK/2 --out r.h5; mv r.h5 ../$RANK.h5"),
        (1, "$SWEEP --shard 0/2 --out 0.h5; $SWEEP --shard 1/2 --out 1.h5"),
        (2, "$SWEEP --shard 0/2 --out 0.h5; $SWEEP --shard 1/2 --out 1.h5"),
        (
            2,
            "[ $RANK = 0 ] || for i in 0 1; do $SWEEP --shard $i/2 -o $i.h5 --no-mpi; done",
        ),
    ],
)
def test_each_sweep_that_mpi_tasks_ask_for_is_written(tasks, script):
    result = in_tasks(tasks, "RANK=$RANK; " + script)
    assert result.returncode == 0, result.stderr
    run("merge", "0.h5", "1.h5", "--out", "merged.h5")
    run("sweep", *TINY, "--out", "whole.h5")
    assert_same_results("whole.h5", "merged.h5")


@pytest.mark.parametrize("own", ["--shard $RANK/2", "--first-seed $RANK", "--set alpha=0.1$RANK"])
def test_ranks_that_differ_cannot_share_a_file(own):
    result = in_tasks(2, f"$SWEEP {own} --out r.h5")
    assert result.returncode == 2
    assert "ranks 0 and 1 have the same --out, but differ" in result.stderr
    assert os.listdir() == []
