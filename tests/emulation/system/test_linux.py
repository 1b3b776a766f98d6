import os
import subprocess
import sys
import time

import pytest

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


@pytest.mark.emulation
@pytest.mark.parametrize(("started_at", "then"), [(0, -10), (5, 5)])
def test_a_run_under_nice_claims_no_priority(started_at, then):
    program = (
        f"import os; from wanlab.emulation.system import linux; os.nice({started_at} - os.nice(0)); "
        "linux.favour(0); linux.favour_threads(os.getpid()); print(os.nice(0))"
    )
    assert int(subprocess.check_output([sys.executable, "-c", program], start_new_session=True)) == then
