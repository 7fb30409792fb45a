"""Runs share a model's lanes, and are journalled and fail one by one."""

import threading
from concurrent.futures import CancelledError
from contextlib import closing

import numpy as np
import pytest

from tsunami_ldt.errors import SimulationError
from tsunami_ldt.runtime.journal import Journal
from tsunami_ldt.runtime.workers import Workers


class Roots:
    lanes = 4

    def __init__(self):
        self.batches, self.busy, self.free = [], threading.Event(), threading.Event()

    def root_batch(self, batch):
        self.batches.append(len(batch))
        return [SimulationError(f"{x[0]:g} is negative") if x[0] < 0 else (np.sqrt(x), -x) for (x,) in batch]

    def wait(self):
        self.busy.set()
        assert self.free.wait(60)
        return ()

    def lose_batch(self, batch):
        return []


def numbers(*values):
    return [(np.array([float(value)]),) for value in values]


def loaded(threads, journal=None):
    workers, model = Workers(threads=threads), Roots()
    workers.load({"roots": model})
    workers.journal = journal
    return workers, model


@pytest.mark.parametrize("threads", [1, 3])
def test_a_batch_fills_the_lanes(threads):
    workers, model = loaded(threads)
    results = workers.map("roots", "root", numbers(*np.arange(10) ** 2, 4))
    assert [root[0] for root, _ in results] == [*range(10), 2]
    assert sorted(model.batches) == [2, 4, 4]
    assert (workers.finished, workers.width("roots", "root"), workers.width("roots", "wait")) == (
        10,
        4 * threads,
        threads,
    )


def test_runs_that_wait_together_share_the_lanes():
    workers, model = loaded(1)
    workers.submit("roots", "wait", [()])
    futures = [workers.submit("roots", "root", numbers(x**2))[0] for x in range(6)]
    model.free.set()
    assert [future.result()[0][0] for future in futures] == list(range(6))
    assert model.batches == [4, 2]


def test_a_failed_lane_harms_no_other_and_alone_runs_again(tmp_path):
    for batches in ([3], [1]):
        with closing(Journal(tmp_path / "restart.log")) as journal:
            workers, model = loaded(2, journal)
            first, failed, last = workers.submit("roots", "root", numbers(1, -4, 9))
            assert (first.result()[0][0], last.result()[0][0]) == (1, 3)
            with pytest.raises(SimulationError, match="-4 is negative"):
                failed.result()
            assert (model.batches, len(journal)) == (batches, 2)


def test_a_revised_model_does_not_answer_from_the_journal(tmp_path):
    for revision, batches in (("a", [1]), ("a", []), ("b", [1])):
        with closing(Journal(tmp_path / "restart.log")) as journal:
            workers, model = loaded(1, journal)
            model.revision = revision
            workers.map("roots", "root", numbers(4))
            assert model.batches == batches


def test_a_faulty_model_leaves_nobody_waiting():
    with pytest.raises(ValueError, match="0 results for 2 runs"):
        loaded(1)[0].map("roots", "lose", numbers(1, 2))


def test_closing_cancels_what_waits():
    workers, model = loaded(1)
    (running,) = workers.submit("roots", "wait", [()])
    model.busy.wait()
    (waiting,) = workers.submit("roots", "root", numbers(1))
    threading.Timer(0.5, model.free.set).start()
    workers.close()
    assert running.result() == () and waiting.cancelled()
    with pytest.raises(CancelledError):
        workers.map("roots", "root", numbers(2))
