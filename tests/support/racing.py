"""Runs work beside a test, so that the test can make sure that the two overlapped.

Time limits here only turn a hang into a failure.
"""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

PATIENCE = 120


@contextmanager
def repeating(*actions):
    """Runs each action over and over on a thread of its own.

    It yields a function that waits until every action has finished once more. A test that never
    waits may be over before the threads have started.
    """
    done = threading.Event()
    finished = [0] * len(actions)

    def repeat(index):
        while not done.wait(1e-4):
            actions[index]()
            finished[index] += 1

    def await_round():
        deadline = time.monotonic() + PATIENCE
        for index, before in enumerate(finished.copy()):
            while finished[index] == before:
                assert not futures[index].done(), futures[index].exception()
                assert time.monotonic() < deadline, "a thread hangs"
                time.sleep(1e-4)

    with ThreadPoolExecutor(len(actions)) as pool:
        futures = [pool.submit(repeat, index) for index in range(len(actions))]
        try:
            yield await_round
        finally:
            done.set()
        for future in futures:
            future.result(PATIENCE)
