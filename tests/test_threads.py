import threading

import pytest

from hullopt import threads


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 3)


@pytest.mark.parametrize(("count", "parts"), [(0, 1), (19, 1), (20, 2), (1000, 3)])
def test_shares_cover_every_item_once(count, parts):
    shares = threads.shares(count, least=10)
    assert len(shares) == parts
    assert [item for share in shares for item in range(count)[share]] == list(range(count))


def test_tasks_run_side_by_side_and_their_own_tasks_stay_with_them():
    together = threading.Barrier(3, timeout=30)

    def work(task):
        together.wait()
        inner = threads.run_all(lambda _: threading.get_ident(), range(4))
        return task, set(inner) == {threading.get_ident()}

    assert threads.run_all(work, "abc") == [("a", True), ("b", True), ("c", True)]


def test_the_error_is_that_of_the_first_task_to_have_one():
    later_failed = threading.Event()

    def work(task):
        if task == 0:
            later_failed.wait(30)
        later_failed.set()
        raise ValueError(task)

    with pytest.raises(ValueError, match="0"):
        threads.run_all(work, range(2))
