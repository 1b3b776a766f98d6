from wanlab.emulation.links.cable_drops import CableDrops


def test_only_what_a_cable_loses_while_it_works_is_the_emulators_fault():
    drops = CableDrops()
    drops.now_out(["a"])
    drops.now_out([])
    assert drops.total({"a": 6, "b": 1}) == 1
    drops.now_out(["a"])
    assert drops.total({"a": 9, "b": 1}) == 1
    drops.now_out([])
    assert drops.total({"a": 12, "b": 3}) == 3
    assert drops.total({"a": 13, "b": 3}) == 4
