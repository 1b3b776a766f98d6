import re

from wanlab.experiments import run_experiment
from wanlab.reports.page.terms import Glossary


def test_a_term_is_linked_once_in_each_part_and_not_within_a_name():
    glossary = Glossary()
    text = "max-flow's flows.csv has each Flow, and emulation.rules no <flow>."
    assert re.sub(' title=".*?"', "", glossary.linked(text, "one")) == (
        'max-flow&#39;s flows.csv has each <a class="term" href="#term-flow">Flow</a>, '
        "and emulation.rules no &lt;flow&gt;."
    )
    assert "<a" not in glossary.linked(text, "one") and "<a" in glossary.linked(text, "two")
    assert [term.name for term in glossary.terms()] == ["Flow"]


def test_a_report_explains_just_the_terms_that_it_links(tmp_path):
    page = run_experiment("flexile-triangle", tmp_path, model_only=True).report.read_text()
    linked = set(re.findall('href="#(term-.*?)"', page))
    assert linked == set(re.findall('id="(term-.*?)"', page))
    assert {"term-percloss", "term-scenario", "term-fluid-model"} <= linked and "term-upflow" not in linked
