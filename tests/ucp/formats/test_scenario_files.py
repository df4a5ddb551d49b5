import pytest

import ddframe_ucp
from ddframe import InputError, InputWarning
from ddframe_ucp._formats import apply_options
from tests.ucp.formats.samples import pglib, read, save, ucjl

pytestmark = pytest.mark.filterwarnings("error")


def with_table(folder, text):
    return read(folder, pglib(), scenarios=save(folder, text, "s.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "scenario,probability,1,2,3\na,0.25,10,20,30.5\nb,0.75,40,50,60\n",
        "Winter\nScenario;Probability;1,00;2,00;3,00\na;25%;10;20;30,5\n\nb;75%;40;50;60\n",
        "weight\tt3\tt2\tt1\n1\t30.5\t20\t10\n3\t60\t50\t40\n",
        ",probability,0,1,2\n0,0.25,10,20,30.5\n1,0.75,40,50,60\n",
        "scenario,probability,00:00,01:00,02:00\na,0.25,10,20,30.5\nb,0.75,40,50,60\n",
    ],
)
def test_a_table_of_scenarios(tmp_path, text):
    system = with_table(tmp_path, text)
    assert system.demand.tolist() == [[10, 20, 30.5], [40, 50, 60]]
    assert system.probabilities.tolist() == [0.25, 0.75]


def test_probabilities_may_be_left_out_or_rounded(tmp_path):
    assert with_table(tmp_path, "scenario,1,2,3\n1,1,2,3\n2,4,5,6\n").probabilities.tolist() == [0.5, 0.5]
    with pytest.warns(InputWarning, match="sum to 0.99"):
        system = with_table(tmp_path, "probability,1,2,3\n" + "0.33,1,2,3\n" * 3)
    assert system.probabilities == pytest.approx([1 / 3] * 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("probability,1,2,3\n-0.5,1,2,3\n1.5,1,2,3\n", "line 2, column 'probability': must not be negative"),
        ("probability,1,2,3\n0.5,1,2,3\n0.3,1,2,3\n", "sum to 0.8"),
        ("scenario,1,2\na,1,2\n", "has 2 periods, but the system has 3"),
        ("scenario,1,2,4\na,1,2,3\n", "period 3 has no column"),
        ("scenario,1,2,3\na,1,NaN,3\n", "line 2, column '2'"),
        ("scenario,probabilty,1,2,3\na,1,1,2,3\n", "did you mean 'probability'"),
        ("50,60,70\n51,61,71\n", "no header"),
        ("period,demand\n1,50\n", "a row per scenario"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    with pytest.raises(InputError, match=f"s.csv: .*{message}"):
        with_table(tmp_path, text)


def scenario(folder, name, weight, load, wind, **unit):
    reserves = {"r": {"Type": "spinning", "Amount (MW)": load / 10}}
    document = ucjl(unit, {"Scenario weight": weight}, Buses={"b": {"Load (MW)": load}}, Reserves=reserves)
    document["Generators"]["w"] = {"Type": "Profiled", "Maximum power (MW)": wind, "Cost ($/MW)": 0}
    return save(folder, document, name)


def test_one_weighted_file_per_scenario(tmp_path):
    files = [scenario(tmp_path, "low", 3, 40, 9), scenario(tmp_path, "high", 1, 80, 2)]
    system = ddframe_ucp.read(files[0], scenarios=files)
    assert system.probabilities.tolist() == [0.75, 0.25]
    series = system.demand, system.renewables[0].maximum, system.reserves[0].amount
    assert [each[:, 0].tolist() for each in series] == [[40, 80], [9, 2], [4, 8]]
    with pytest.warns(InputWarning, match="its own demand is not one of the scenarios"):
        assert ddframe_ucp.read(files[0], scenarios=files[1]).demand.tolist() == [[80] * 3]


def test_scenario_files_may_not_differ_in_their_units(tmp_path):
    files = [
        scenario(tmp_path, "a", 1, 40, 9),
        scenario(tmp_path, "b", 1, 40, 9, **{"Minimum uptime (h)": 2}),
    ]
    with pytest.raises(InputError, match="b: unit 'g', min_up: differs"):
        ddframe_ucp.read(files[0], scenarios=files)


def test_a_system_from_python_takes_the_same_options(tmp_path):
    files = [save(tmp_path, ucjl(Buses={"b": {"Load (MW)": load}}), f"s{load}") for load in (30, 40)]
    system = apply_options(read(tmp_path, ucjl()), {"scenarios": files, "surplus_penalty": 7})
    assert (system.demand[:, 0].tolist(), system.surplus_penalty) == ([30, 40], 7)
