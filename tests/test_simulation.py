"""The simulator, on schedules that can be worked out by hand."""

import pytest

from benchmarks import simulation
from benchmarks.simulation import Recording, Run, Stage, run_between


def submitted(stage, phase):
    properties = {"spark.job.description": f"hupnu: {phase}"}
    return {"Event": "SparkListenerStageSubmitted", "Stage Info": {"Stage ID": stage}, "Properties": properties}


def task(stage, launch, finish):
    times = {"Launch Time": launch * 1000, "Finish Time": finish * 1000}
    return {"Event": "SparkListenerTaskEnd", "Stage ID": stage, "Task Info": times}


EVENTS = [
    *(submitted(0, "an earlier run"), task(0, 90, 95)),
    *(submitted(2, "reading"), task(2, 103, 105), task(2, 102, 106), task(2, 105, 108)),
    *(submitted(1, "planning"), task(1, 110, 115)),
    {"Event": "SparkListenerJobEnd"},
]
RUN = Run([Stage("reading", 2, [4, 2, 3]), Stage("planning", 2, [5])], 1)


@pytest.fixture(autouse=True)
def free_dispatch(monkeypatch):
    monkeypatch.setattr(simulation, "DISPATCH_SECONDS", 0)


def test_the_log_gives_the_stages_and_the_drivers_steps():
    assert run_between(EVENTS, 100, 116) == RUN


@pytest.mark.parametrize(("cores", "reading"), [(1, 9), (2, 5), (3, 4), (1000, 4)])
def test_only_tasks_of_one_stage_share_the_cores(cores, reading):
    assert RUN.seconds(cores) == 2 + reading + 2 + 5 + 1


def test_the_driver_hands_out_one_task_at_a_time(monkeypatch):
    monkeypatch.setattr(simulation, "DISPATCH_SECONDS", 0.5)
    stage = Stage("searching", 0, [1] * 10)
    assert (stage.seconds(1), stage.seconds(1000)) == (15, 6)


def test_more_data_means_more_and_larger_tasks():
    assert RUN.grown(2) == Run([Stage("reading", 2, [4, 4, 2, 2, 3, 3]), Stage("planning", 2, [5])], 1)
    assert RUN.grown(1, size=10, serial=3) == Run([Stage("reading", 2, [22, 2, 12]), Stage("planning", 6, [15])], 3)
    assert RUN.grown(1, fewest=6).stages[0].tasks == [3, 3, 2, 2, 2.5, 2.5]


def test_a_recording_is_read_back(tmp_path):
    Recording("small", 7, 2, "64m", RUN).save(tmp_path)
    assert list(Recording.all_in(tmp_path)) == [Recording("small", 7, 2, "64m", RUN)]
