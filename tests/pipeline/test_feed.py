import numpy as np
import pytest

from pipeline.feed import Feed


@pytest.mark.parametrize("per_task", [1, 7, "auto"])
def test_every_item_is_handed_out_once_also_when_some_come_back(per_task):
    rng, feed, finished = np.random.default_rng(0), Feed(np.arange(5000), per_task), []
    while len(feed):
        for group in feed.take(3, threads=2):
            started = rng.integers(1, len(group) + 1)
            finished += group[:started]
            feed.put_back(group[started:])
            feed.learn(started, started * 10 ** rng.uniform(-5, 0))
    assert sorted(finished) == list(range(5000))


@pytest.mark.parametrize(("seconds", "size"), [(60, 1), (0.005, 100), (1e-9, 10_000)])
def test_automatic_groups_take_half_a_second(seconds, size):
    feed = Feed(np.arange(10**6), "auto")
    assert feed.take(1, threads=2) == [[0]]
    feed.learn(1, seconds)
    assert len(feed.take(1, threads=2)[0]) == size


def test_a_group_that_came_back_is_shared_between_the_workers():
    feed = Feed(np.arange(0), 1000)
    feed.put_back(range(100))
    assert [len(group) for group in feed.take(2, threads=2)] == [50, 25]


@pytest.mark.parametrize(
    ("seconds", "threads", "items", "expected"),
    [(0.002, 2, 1000, True), (0.002, 2, 50, False), (0.1, 2, 1000, False), (0.1, 200, 1000, True)],
)
def test_grouping_is_suggested_when_overhead_dominates(seconds, threads, items, expected):
    feed = Feed(np.arange(items), 1)
    assert not feed.overhead_dominates(threads)
    feed.learn(1, seconds)
    assert feed.overhead_dominates(threads) == expected
