import os
import subprocess
import time

from wanlab.common.processor import seconds_without_processor


def test_a_thread_among_three_rivals_waits_longer_than_it_runs():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    rivals = [subprocess.Popen(["yes"], stdout=subprocess.DEVNULL) for _ in range(3)]
    try:
        before, start = seconds_without_processor(), time.thread_time()
        while time.thread_time() < start + 0.1:
            pass
        assert seconds_without_processor() - before > 0.15
    finally:
        os.sched_setaffinity(0, cores)
        for rival in rivals:
            rival.kill()
            rival.wait()
