import pytest

from ddframe import InputError
from ddframe.files import read_json, read_toml


def read(reader, tmp_path, text):
    (tmp_path / "input").write_text(text, encoding="utf-16")
    return reader(tmp_path / "input")


def test_no_break_spaces_count_only_within_strings(tmp_path):
    assert read(read_json, tmp_path, '{"a":\u00a0"b\u00a0c"}') == {"a": "b\u00a0c"}
    assert read(read_toml, tmp_path, "a\u00a0= 'b\u00a0c'") == {"a": "b\u00a0c"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "empty"),
        ('{"a": {"b": 1, "b": 2}}', "'a', 'b': this key is given twice"),
        ('{"a": [1, NaN]}', "'a', item 2: NaN"),
        ('{"a": 1,\n "b": [1, 2,]}', "line 2, column .*no comma after the last item"),
        ("// note\n{}", "no comments"),
        ("{} {}", "extra data"),
        ("[" * 200_000, "nested too deeply"),
        ("1" * 5000, "too many digits"),
    ],
    ids=range(8),
)
def test_bad_json_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(read_json, tmp_path, text)


def test_json_cut_anywhere_is_called_truncated(tmp_path):
    text = '{"name": "g\\u00e9", "on": true, "mw": [-1.5e3, null]}'
    for end in range(1, len(text)):
        with pytest.raises(InputError, match=r"line 1, column \d+: .*truncated"):
            read(read_json, tmp_path, text[:end])


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("gap = 0,01", "decimal point"),
        ("quiet = True", "lower case"),
        ('file = "C:\\Users\\x"', "single quotes"),
        ("method = ddbd", "put text in quotes"),
        ("gap =", "missing"),
        ("seed = 2", "twice"),
    ],
)
def test_bad_toml_gets_its_line_and_a_fix(tmp_path, line, advice):
    with pytest.raises(InputError, match=f"line 2.*{advice}"):
        read(read_toml, tmp_path, f"seed = 1\n{line}\n")
