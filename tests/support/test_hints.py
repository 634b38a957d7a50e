"""A hint is in the words of the place where it is read."""

import pytest

from epimesa.support.hints import in_form, on_command_line, option


@pytest.mark.parametrize(
    ("given", "python", "command_line", "form"),
    [
        (
            ["where", {"region": "East"}],
            "where={'region': 'East'}",
            "--where region=East",
            'region=East under "Rows"',
        ),
        (
            ["where", {"a": ["x y", "z"]}],
            "where={'a': ['x y', 'z']}",
            '--where "a=x y" --where a=z',
            'a=x y; a=z under "Rows"',
        ),
        (["columns"], "columns=", "--column", "columns= in Python"),
        (["line_list", True], "line_list=True", "--line-list", 'yes under "List"'),
        (["line_list", False], "line_list=False", "--no-line-list", 'no under "List"'),
        (
            ["missing", ["<5", "$"]],
            "missing=['<5', '$']",
            "--missing \"<5\" --missing '$'",
            '<5; $ under "Mark"',
        ),
    ],
)
def test_an_option_in_each_place(given, python, command_line, form):
    with on_command_line({"columns": "--column"}):
        assert option(*given) == command_line
        with in_form({"where": "Rows", "line_list": "List", "missing": "Mark"}):
            assert option(*given) == form
    assert option(*given) == python
