"""The report in a real browser."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser import point_at_link, visiting
from tests.reports.measured import released
from wanlab.experiments import Results, run_experiment, write_report
from wanlab.experiments.reporting import outline_of
from wanlab.reports.page import explorer

TESTS = Path(__file__).parents[2]
ODD = '</script><img src="x" onerror="alert(1)">'
RING = {
    "topology": [["A", "B", 10, 2], ["B", ODD, 10, 3], [ODD, "D", 6, 4], ["D", "A", 10, 5]],
    "demands": [["A", ODD, 12], ["B", "A", 3]],
    "failures": [
        {"links": [["A", "B"]], "probability": 0.01},
        {"links": [["D", "A"]], "probability": 0.02},
        {"nodes": ["A"], "probability": 0.0001},
    ],
    "schemes": [{"name": "smore", "label": ODD}, "ecmp"],
}


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    return run_experiment(RING, tmp_path_factory.mktemp("ring"), model_only=True)


def choose(page, scheme, scenario):
    page.get_by_label("Scheme").select_option(label=scheme)
    page.locator("#scenario").select_option(
        label=page.locator("#scenario option", has_text=scenario).inner_text()
    )
    expect(page.locator("#details h3")).to_have_text(f"{scheme}: {scenario}")


def test_a_chosen_scenario_shows_the_numbers_of_the_csv_files(browser, ring):
    with visiting(browser, ring.report.as_uri()) as page:
        expect(page.locator("#details")).to_contain_text(f"{ODD}: A-BThis scenario sets its PercLoss.")
        expect(page.locator("#scenario option:checked")).to_have_text("A-B (1% of the time)")
        for scheme, scenario in ((ODD, "D-A"), ("ecmp", "A-B"), ("ecmp", "none")):
            page.mouse.move(0, 0)
            choose(page, scheme, scenario)
            flows, links = (
                ring.table(name).set_index(["scheme", "scenario"]).sort_index().loc[scheme, scenario]
                for name in ("flows", "links")
            )
            shown = {
                tuple(row.split("\t")[:2]) for row in page.locator("#flows tr[tabindex]").all_inner_texts()
            }
            assert shown == {(f"{f.source} → {f.target}", f"{f.model_loss:.2%}") for f in flows.itertuples()}
            link = links.set_index(["source", "target"]).loc["B", ODD]
            point_at_link(page, f"B → {ODD}")
            expect(page.locator("#details")).to_contain_text(
                f"Load, model{link.model_load:g} ({link.model_load / 10:.1%})"
            )
        expect(page.locator("#details")).to_contain_text(f"1 flow planned over it, in Mbit/s:A → {ODD}6")
        assert page.locator("img:not([src^='data:'])").count() == 0


def test_flows_are_sorted_and_show_their_paths_and_the_map_zooms_and_pans(browser, ring):
    with visiting(browser, ring.report.as_uri()) as page:
        choose(page, "ecmp", "none")
        page.get_by_role("button", name="Flow", exact=True).click()
        page.get_by_role("button", name="Flow ▴").click()
        expect(page.locator("#flows tr[tabindex]").first).to_contain_text("B → A")
        page.locator("#flows tr[tabindex]").last.hover()
        for text in (f"A → B → {ODD}50.0%", f"A → D → {ODD}50.0%", "Delay, model (ms)7"):
            expect(page.locator("#details")).to_contain_text(text)
        assert page.locator(".route").count() == 2

        def view():
            return [float(each) for each in page.locator(".map > svg").get_attribute("viewBox").split()]

        whole = view()
        page.get_by_title("Zoom in").click()
        near = view()
        x, y = point_at_link(page, "A → B")
        page.locator(".map > svg").hover()
        page.mouse.down()
        page.mouse.move(x - 3000, y)
        assert near[2] == pytest.approx(whole[2] / 1.5) and view()[0] > near[0]


def test_perc_loss_is_on_a_phones_screen(browser, ring):
    with visiting(browser, ring.report.as_uri(), width=390) as page:
        box = page.locator("#schemes td[data-heading^='PercLoss']").first.bounding_box()
        assert box["x"] + box["width"] <= 390 and page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_released_timeline_can_be_dragged_through(browser, tmp_path):
    folder = shutil.copytree(TESTS / "released/4f8f0f3/timeline", tmp_path / "old")
    rows = Results(folder).table("link_timeline").query("source == 'A' and target == 'B'")
    with visiting(browser, write_report(folder).as_uri()) as page:
        expect(page.locator("#findings")).to_contain_text("of the demand arrived. Some was lost for")
        expect(page.locator("#left-out")).to_contain_text("the flows' paths")
        page.locator("#moment").fill("1")
        point_at_link(page, "A → B")
        expect(page.locator("#details")).to_contain_text(
            f"Load, measured{rows['measured_load'].iloc[1]:.4g} "
        )
        page.locator("#moment").fill(str(len(rows) - 1))
        expect(page.locator("#time")).to_contain_text("after: fail A-B")
        expect(page.locator(".cross").first).to_be_attached()


def test_a_page_that_is_full_keeps_what_matters_and_says_what_it_left_out(ring, monkeypatch):
    monkeypatch.setattr(explorer, "MOST_BYTES", 1)
    monkeypatch.setattr(explorer, "_MOST_FLOWS", 1)
    data = explorer.explorer_data(ring)
    assert [view["name"] for view in data["schemes"][0]["views"]] == ["none", "A-B"]
    assert (
        data["left_out"][0].startswith("4 of the 8 scenarios") and "1 worst of 2 flows" in data["left_out"][1]
    )


def test_a_model_only_report_claims_no_measurement(ring):
    outline = outline_of(ring)
    sections = [*outline.leading_sections(), *outline.other_sections()]
    headings = [heading for each in sections if each.table for heading in each.table.header]
    assert "Total flow, model, Mbit/s" in headings
    assert [
        text for text in (*headings, *(each.text for each in sections)) if "measured" in text.lower()
    ] == []


def test_a_flow_shows_its_pooled_loss_and_a_link_its_random_drops(browser, tmp_path):
    folder = released("3907f0a/tcp", tmp_path)
    folder.tables["flows"] = folder.tables["flows"].assign(pooled_loss=0.25, loss_low=0.2, loss_high=0.3)
    folder.tables["links"]["random_drops"] = folder.tables["links"]["dropped_packets"].clip(upper=1)
    with visiting(browser, write_report(folder.open().folder).as_uri()) as page:
        choose(page, "ecmp", "A-B")
        first = page.locator("#flows tr[tabindex]").first
        expect(first).to_contain_text("25.00%20.00 to 30.00%")
        first.hover()
        expect(page.locator("#details")).to_contain_text("Loss, measured25.00%95% interval20.00 to 30.00%")
        point_at_link(page, "C → B")
        expect(page.locator("#details")).to_contain_text("Packets dropped7Of those, at random2")


def test_a_router_is_one_node_until_it_is_opened(browser, tmp_path):
    keys = {
        "topology": [["A", "B", 100], ["B", "C", 100]],
        "routers": {"B": {"radix": 4, "wiring": "baseline", "emulate": True}},
        "demands": [["A", "C", 100]],
        "failures": [{"nodes": ["B/L2-1"], "probability": 1}],
        "schemes": ["smore"],
    }
    with visiting(browser, run_experiment(keys, tmp_path, model_only=True).report.as_uri()) as page:
        expect(page.locator(".map circle:visible")).to_have_count(3)
        point_at_link(page, "A → B")
        expect(page.locator("#details")).to_contain_text(
            "Capacity (Mbit/s)100Links that work4 of 4Load, model50"
        )
        page.get_by_role("button", name="Open B").click()
        expect(page.locator(".map circle:visible")).to_have_count(9)
        expect(page.locator(".map .cross")).to_have_count(8)
        page.get_by_label("B/L1-1 → B/L2-2", exact=True).dispatch_event("pointerenter")
        expect(page.locator("#details")).to_contain_text("Load, model25 (100.0%)")
