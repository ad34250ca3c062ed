"""The value of -g."""

import pytest

import levysketch as ls
from levysketch.cli.g_parser import parse_g
from levysketch.weight_syntax import as_weight_function


@pytest.mark.parametrize(
    ("text", "g"),
    [
        ("distinct", ls.Distinct()),
        ("linear", ls.Linear()),
        ("SQRT", ls.Sqrt()),
        ("power:.75", ls.Power(0.75)),
        ("log", ls.Log()),
        ("log:1e+3", ls.Log(1000)),
        ("softcap:5", ls.SoftCap(cap=5)),
        ("2*log", 2 * ls.Log()),
        ("log:10*2", 2 * ls.Log(10)),
        (" distinct + 0.5 * log:1e+2+sqrt", ls.Distinct() + 0.5 * ls.Log(100) + ls.Sqrt()),
        ("3*(log+sqrt)", 3 * (ls.Log() + ls.Sqrt())),
    ],
)
def test_functions(text, g):
    assert parse_g(text) == as_weight_function(text) == as_weight_function(g) == g


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "expected a function"),
        ("cube", "unknown function 'cube'; use distinct, linear"),
        ("power", "as in power:0.75"),
        ("softcap", "as in softcap:5"),
        ("sqrt:2", "takes no parameter"),
        ("log:nan", "expected a number"),
        ("log+", "found the end"),
        ("log-sqrt", "found '-'"),
        ("log*sqrt", "expected a number"),
        ("2log", "expected * after a number"),
        ("-1*log", "must be positive"),
        ("(log", "expected )"),
        pytest.param("(" * 5000, "brackets nest", id="deep"),
        ("power:1.5", "1.5"),
        ("softcap:0", "cap"),
        ("log:1e999", "scale"),
    ],
)
def test_refusals(cli, text, cause):
    message = cli.error("sample", [f"-g={text}"])
    assert message.startswith("argument -g: ")
    assert cause in message


def test_code_is_not_run(cli, tmp_path):
    cli.error("sample -g", ["open('made','w')"])
    assert not list(tmp_path.iterdir())


def test_the_library_explains_what_is_no_weight_function():
    with pytest.raises(ValueError, match="'cube' is not a weight function: .* use distinct"):
        as_weight_function("cube")
    with pytest.raises(TypeError, match="Log is a class"):
        as_weight_function(ls.Log)
