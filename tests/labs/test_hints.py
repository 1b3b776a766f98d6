import pytest

from wanlab.labs.catalog import lab_named

DETECTOR = """
def count_flows(packets, counters):
    counts = {{}}
    for flow, size in packets:
        if flow not in counts and len(counts) == counters:
            counts[flow] = counts.pop(min(counts, key=counts.get))
        counts[flow] = counts.get(flow, 0) + size
    return {}
"""


def hint(lab, folder, name, work):
    lab_named(lab).start(folder)
    (folder / name).write_text(work)
    (fault,) = lab_named(lab).check(folder)
    return fault


@pytest.mark.parametrize(
    ("returned", "expected"),
    [
        ("list(counts)", "With 5 counters: count_flows must return a dictionary"),
        ("counts | {'spare': 0}", "6 flows are counted"),
        ("dict.fromkeys(counts, 1)", "but counts 1. A newcomer inherits"),
        ("dict.fromkeys(counts, 10**9)", "but counts 1000000000. Evict the smallest"),
        ("{flow: count + 1 for flow, count in counts.items()}", "the counts do not add up"),
    ],
)
def test_each_broken_guarantee_of_a_detector_has_its_hint(tmp_path, returned, expected):
    assert expected in hint("large-flows", tmp_path, "detector.py", DETECTOR.format(returned))


@pytest.mark.parametrize(
    ("work", "expected"),
    [
        ("wiring = []", "wiring.py: it must define WIRING"),
        ("WIRING = 'ABC'", "WIRING must list 6 switches, each as 3 letters."),
        ("WIRING = ['ABC'] * 5", "WIRING must list 6 switches, each as 3 letters."),
        ("WIRING = ['ABC'] * 6", "Trunk A has 3 links, but 6 are plugged in."),
    ],
)
def test_an_illegal_wiring_has_its_hint(tmp_path, work, expected):
    assert hint("clos", tmp_path, "wiring.py", work).endswith(expected)
