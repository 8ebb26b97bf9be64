"""The simulator, on schedules that can be worked out by hand."""

import pytest

from benchmarks import simulation
from benchmarks.simulation import Run, Stage, run_between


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


def test_more_data_grows_the_passes_by_what_their_tasks_spent_on_data():
    """A task costs 1 by itself, and the data 8 in all."""
    few = Run([Stage("reading", 1, [5, 5])], 1)
    many = Run([Stage("reading", 2, [2] * 8), Stage("reading", 0, [3], True), Stage("planning", 1, [4, 4])], 1)
    assert many.grown(few, many, 1, 8, 1) == many
    reading, adding, adding_again, planning = many.grown(few, many, 100, 400, 2).stages
    assert reading == Stage("reading", 4, [3] * 400) and planning == Stage("planning", 2, [4, 4])
    assert (adding.tasks, adding_again.tasks) == ([3] * 50, [3] * 7)


def test_partitions_stay_as_uneven_as_they_were_planned():
    few, many = (Run([Stage("searching", 0, tasks, True)], 0) for tasks in ([6, 6], [1, 2, 3, 6]))
    assert many.grown(few, many, 4, 1, 1).stages[0].tasks == [2, 2, 4, 4, 6, 6, 12, 12]


def test_the_pieces_of_projections_grow_with_the_square():
    """A piece costs 1, and the data 8 in all."""
    few, many = (Run([Stage("searching", 0, tasks)], 0, pieces) for tasks, pieces in (([6, 6], 4), ([6, 6, 6, 6], 16)))
    for planned in (few, many):
        assert planned.grown(few, many, 10, 4, 1).task_seconds == 10 * 8 + 100 * 4
