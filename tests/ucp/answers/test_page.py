import re
from xml.etree import ElementTree

import numpy as np
import pytest

from ddframe_ucp import System
from ddframe_ucp._answers.dispatch import dispatch
from ddframe_ucp._answers.page import page
from tests.ucp.answers.systems import running, solve, three_units, unit, with_unit


def parsed(system, on):
    markup = page(system, on, dispatch(system, on, workers=1), None)
    assert not re.search(r"\b(nan|inf)\b", markup)
    return ElementTree.fromstring(f"<body>{markup}</body>")


def titles(tree):
    return [chart.get("aria-label") for chart in tree.iter("svg")]


def test_the_report_holds_each_chart_and_names_stay_text(tmp_path):
    name, path = '<script>alert("&")</script>', tmp_path / "report.html"
    result = solve(with_unit(three_units(), 1, name=name), report=path, vss=True)
    markup = path.read_text()
    assert "<script" not in markup
    assert "&lt;script&gt;alert" in markup
    assert f"{result.objective:,.2f}" in markup
    for title in (
        "Commitment",
        "Dispatch against demand",
        "Cost distribution",
        "Value of the stochastic solution",
    ):
        assert f"<h2>{title}</h2>" in markup


def test_the_commitment_chart_draws_what_runs():
    on = np.array([[1, 1, 1, 1], [0, 1, 1, 1], [0, 0, 0, 0]], dtype=bool)
    chart = next(parsed(three_units(), on).iter("svg"))
    off, *shades = (re.findall(r"h([\d.]+)v", path.get("d")) for path in list(chart.iter("path"))[:5])
    lengths = [sum(map(float, runs)) for runs in (off, np.concatenate(shades))]
    assert lengths[0] / lengths[1] == pytest.approx(5 / 7)
    assert [text.text for text in chart.iter("text")][-3:] == ["base", "peak", "spare"]


def test_a_large_fleet_is_summed_up_and_named_on_request():
    fleet = [running(f"unit {index}", price=10 + index) for index in range(300)]
    on = np.arange(300)[:, None] < [100, 200]
    tree = parsed(System(units=fleet, demand=[[5000, 9000], [6000, 9500]]), on)
    assert titles(tree)[:2] == ["Commitment of the fleet", "Commitment of each unit"]
    assert "100 not at all, which the chart leaves out" in tree.find("p").text
    assert len(tree.findall("details/svg/text/title")) == 200


@pytest.mark.parametrize("units", [1, 50])
def test_one_period_in_which_nothing_runs(units):
    system = System(units=[unit(f"u{index}") for index in range(units)], demand=[0])
    assert "Expected dispatch against demand" in titles(parsed(system, np.zeros((units, 1), dtype=bool)))
