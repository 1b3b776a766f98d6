import json

import pytest

from tests.support import wanlab


def test_json_and_drawing(tmp_path):
    done = wanlab(
        "clos", "--radix", 4, "--trunks", "2,2,4", "--fail-links", 1, "--json", "--draw", tmp_path / "w.png"
    )
    facts = json.loads(done.stdout)
    assert (facts["upflow"], facts["effective_capacity"], len(facts["wiring"])) == (4, 1, 4)
    assert (tmp_path / "w.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("trunks", "cause"), [("2,x", "whole numbers"), ("8,8", "only 8 external ports")])
def test_bad_trunks(trunks, cause):
    done = wanlab("clos", "--radix", 4, "--trunks", trunks)
    assert done.returncode == 2 and cause in done.stderr
