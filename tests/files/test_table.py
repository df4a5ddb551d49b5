import pytest

from ddframe import InputError, InputWarning
from ddframe.files import read_table


@pytest.fixture
def table(tmp_path):
    def read(text, is_header=lambda keys: "mw" in keys):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv", is_header)

    return read


def numbers(table):
    mw, cost = table.column("mw"), table.column("unit cost")
    return table.numbers([mw, cost], units={mw: ["MW"], cost: ["$"]}).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "name,mw,unit_cost\na,1234.5,-2\nb,1500,3\n",
        "Name;MW;Unit Cost\na;1234,5;-2\nb;1500;3",
        "name\tmw\tunit cost (€)\na\t1.234,5\t−2\nb\t1.500\t3\n",
        'name,mw,unit_cost\na,"1,234.5",(2)\nb,"1,500",$3\n',
        "name;mw;unit_cost\na;1\u00a0234,500;2-\nb;1 500;３\n",
        "name|mw|unit_cost\na|1'234.5 MW|-2e0\nb|1.5E+3|3.\n",
        "sep=;\nname;mw;unit_cost\na;1234,5;-2\nb;1500;3\n",
        "Fleet, winter\nExported by;MW\n\n;name;mw;unit_cost;\n;a;1234,5;-2;\n;;;;\n;b;1500;3;\n;;;;\n",
        'unit_cost, mw, name\n$, MW,\n-2, 1234.5, "a"\n# a note\n3, 1500, b\n',
    ],
)
def test_every_spelling_gives_the_same_table(table, text):
    read = table(text)
    assert numbers(read) == [[1234.5, -2], [1500, 3]]
    assert [row[read.column("NAME")] for row in read.rows] == ["a", "b"]


def test_without_a_rule_the_header_is_the_first_widest_row(table):
    read = table("A title, with a comma\nx;y;z\n1,5;2;3\n", None)
    assert (read.keys, read.lines, read.numbers([0]).tolist()) == (["x", "y", "z"], [3], [[1.5]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mw;unit_cost\n950;1\n1.020;2\n", "line 3, column 'mw': '1.020' is ambiguous.*1020 or 1.0200"),
        ('mw,unit_cost\n"1,020",2\n', "ambiguous"),
        ("mw;unit_cost\n1,5;2.5\n1,020;2\n", "line 3.*ambiguous"),
        ("mw,unit_cost\n12,5,3\n", "line 2: 3 values under 2 column names"),
        ("mw,unit_cost\n1,2\n3\n", "line 3, column 'unit_cost': the value is missing"),
        ("mw,unit_cost\nnan,2\n", "'nan' is not a number"),
        ("mw,unit_cost\n1.2.3,2\n", "not a number"),
        ("mw,unit_cost\n5 kW,2\n", "in MW, not 'kW'"),
        ("mw (GW),unit_cost\n5,2\n", "in MW, not 'GW'"),
        ("mw,unit_cost\nGW,$\n5,2\n", "in MW, not 'GW'"),
        ("mw,MW,unit_cost\n1,2,3\n", "mean the same"),
        ('mw,unit_cost\n1,"2\n3,4\n', "line 2: a quote is not closed"),
        ("1,2\nmw,unit_cost\n3,4\n", "line 1: .*above the header"),
        ("name,mw,unit_cost\na,1,2\nTotal,7,9\n", "line 3: 'Total' looks like a row of totals"),
        ("mw,unit_cost\n", "no rows"),
        ("a,b\n1,2\n", "no header"),
    ],
)
def test_doubt_is_refused_by_place(table, text, message):
    with pytest.raises(InputError, match=message):
        numbers(table(text))


def test_one_column_shows_no_delimiter_and_so_no_decimal_mark(table):
    assert table("mw\n950,5\n1.020\n").numbers([0]).tolist() == [[950.5], [1020]]
    with pytest.raises(InputError, match="ambiguous"):
        table("mw\n950\n1.020\n").numbers([0])


def test_a_true_total_is_left_out_with_a_warning(table):
    with pytest.warns(InputWarning, match="line 4"):
        assert numbers(table("name,mw,unit_cost\na,1,2\nb,3,4\nTotal,4,6\n")) == [[1, 2], [3, 4]]


@pytest.mark.parametrize("text", ["mw (%)\n25\n", "mw\n25%\n", "mw (%)\n25 %\n"])
def test_percentages_are_divided_once(table, text):
    assert table(text).numbers([0], units={0: ["%"]}).tolist() == [[0.25]]


def test_a_decimal_mark_far_down_still_counts(table):
    read = table("mw;unit_cost\n" + "1.500;1\n" * 300 + "2,5;1\n")
    assert numbers(read)[::300] == [[1500, 1], [2.5, 1]]


def test_a_row_named_mean_is_kept_with_a_warning(table):
    with pytest.warns(InputWarning, match="read as data"):
        assert len(table("name,mw\nlow,1\nhigh,3\nmean,2\n").rows) == 3
