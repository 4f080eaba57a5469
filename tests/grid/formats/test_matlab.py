"""The expected values follow from MATLAB's documented rules."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridloop.grid import InputError
from gridloop.grid.formats.matlab.interpreter import interpret
from support.decks import load

CASE = """\
function mpc = small
mpc.baseMVA = 100;
mpc.bus = [
    1 3 10 0 0 0 1 1 0 10 1 1.1 0.9
    2 1 20 0 0 0 1 1 0 10 1 1.1 0.9
    3 1 30 0 0 0 1 1 0 10 1 1.1 0.9
];
mpc.gen = [1 0 0 99 -99 1 100 1 200 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1; 1 3 0 0.1 0 0 0 0 0 0 1];
define_constants;
"""


def loads_mw(folder, text):
    return [x.p_mw for x in load(folder, "a.m", text).network.loads]


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("Pd = 5; pd = 6; mpc.bus(2, PD) = Pd;", [10, 5, 30]),
        ("pf = 0.5; define_constants; mpc.bus(1, PD) = pf * PF;", [7, 20, 30]),
        ("MPC.bus = 0; mpc.Bus = 0; old.bus = [1 2\n3 4];", [10, 20, 30]),
        ("old = mpc; old.bus(1, PD) = 1;", [10, 20, 30]),
        ("old = mpc; mpc.bus(1, PD) = 1; mpc = old;", [10, 20, 30]),
        ("bus = mpc.bus; bus(1, PD) = 1;", [10, 20, 30]),
        ("bus = mpc.bus; bus(1, PD) = 1; mpc.bus = bus;", [1, 20, 30]),
        ("return\nmpc.bus(1, PD) = 1; [", [10, 20, 30]),
        ("if 1, return, end\nmpc.bus(1, PD) = 1;", [10, 20, 30]),
        ("if 0, return, end\nmpc.bus(1, PD) = 1;", [1, 20, 30]),
        ("end\nfunction mpc = heavy(mpc)\nmpc.bus(:, 3) = 99;\nend", [10, 20, 30]),
        ("function mpc = heavy(mpc)\nfor k = 1:3\nmpc.bus(k, 3) = 99;\nend", [10, 20, 30]),
        ("function inner\nmpc.bus(:, 3) = 99;\nend\nmpc.bus(1, PD) = 1;\nend", [1, 20, 30]),
        ("if 0, mpc.bus(1, 3) = 1; elseif 2 > 1, mpc.bus(1, 3) = 2; else mpc.bus(1, 3) = 3; end", [2, 20, 30]),
        ("if (0)\nif 1\nmpc.bus(1, 3) = 1;\nelse\nx(\n);\nend\nelse\nmpc.bus(end, 3) = 3;\nend", [10, 20, 3]),
        ("%{\n%{\n%}\nmpc.bus(1, 3) = 1;\n%}", [10, 20, 30]),
        ("clc; close all, format long\nfprintf('a; (b) = %d', 1); x = 1; clear x", [10, 20, 30]),
        ("mpc.bus(:, 3:4) = mpc.bus(:, PD:QD) / 2;", [5, 10, 15]),
        ("mpc.bus(:, 3) = [1; 2; 3];", [1, 2, 3]),
        ("mpc.bus(:, 3) = [1 2 3];", [1, 2, 3]),
        ("mpc.bus(2:end, 3) = mpc.bus(1:end-1, 3) .* [2 3]';", [10, 20, 60]),
        ("mpc.bus(mpc.bus(:, BUS_TYPE) == PQ, PD) = 4;", [10, 4, 4]),
        ("mpc.bus(3, :) = []; mpc.branch = zeros(0, 13);", [10, 20]),
        ("mpc.bus(end + 1, :) = [4 1 40 mpc.bus(1, 4:end)];", [10, 20, 30, 40]),
        ("mpc.bus = [mpc.bus; 4 1 40 0 0 0 1 1 0 10 1 1.1 0.9];", [10, 20, 30, 40]),
    ],
)
def test_statements_after_the_tables(tmp_path, more, expected):
    assert loads_mw(tmp_path, CASE + more) == expected


@pytest.mark.parametrize(
    "text",
    [
        CASE.replace("mpc", "grid") + "mpc.bus = 0;",
        CASE.replace("function mpc = small", "clc; clear all"),
        CASE.replace("function mpc =", "% a comment\nfunction [mpc] ="),
        CASE.replace("mpc.bus =", "bus =") + "mpc.bus = bus;",
    ],
)
def test_the_case_is_what_the_file_returns(tmp_path, text):
    assert loads_mw(tmp_path, text) == [10, 20, 30]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("[1 -2, 1 - 2, 1-2 + 3]", [[1, -2, -1, 2]]),
        ("[-2^2 2^-1 2^3^2 1/2*4]", [[-4, 0.5, 64, 2]]),
        ("[1:2+1; 5:-2:0]", [[1, 2, 3], [5, 3, 1]]),
        ("[1 2\n3 4]' * 2", [[2, 6], [4, 8]]),
        ("[[1; 2] [3; 4]]", [[1, 3], [2, 4]]),
        ("1./[2 4] + 1d1", [[10.5, 10.25]]),
        ("[v (2) v(2) v(end)]", [[7, 8, 9, 2, 8, 9]]),
        ("v(:)", [[7], [8], [9]]),
        ("v(find(v > 7 & ~(v == 9)))", [[8]]),
        ("true + true + size(v, 2) + length(v') + sqrt(4)", [[10]]),
        ("[1 2 ... it's continued\n3]", [[1, 2, 3]]),
    ],
)
def test_expressions(expression, expected):
    assert interpret(f"v = 7:9; mpc.x = {expression};", "a.m", {}).values["x"].tolist() == expected


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("mpc.bus(1, pd) = 1;", "pd is not a known number"),
        ("mpc.bus(:, 3) = [1 2];", "1x2 values do not fit 3x1 places"),
        ("mpc.bus(:, 3:4) = [1 2];", "1x2 values do not fit 3x2 places"),
        ("mpc.bus = mpc.bus * mpc.bus';", "matrix products"),
        ("x = mpc.bus(4, 1);", "outside the table"),
        ("clear PD; x = PD;", "PD is not a known number"),
        ("for k = 1:3, mpc.bus(k, 3) = 1; end", "`for` is not supported"),
        ("if 0\nmpc.bus(1, 3) = 1;", "`if` has no `end`"),
        ("mpc.gen(2, :) = [7 0 0 99 -99 1 100 1 200 0];", "unknown bus '7'"),
        ("end, mpc.bus(1, 3) = 1;", "after the function's `end`"),
        ("x = 1:1e12;", "limit of 50,000,000 numbers"),
        ("x = zeros(1e12, 0);", "limit of 50,000,000 numbers"),
        ("x = (1:1e5) + (1:1e5)';", "limit of 50,000,000 numbers"),
        ("mpc.bus(1e7, 1e7) = 1;", "limit of 50,000,000 numbers"),
        ("x = " + "(" * 5000 + "1" + ")" * 5000, "nested too deeply"),
    ],
    ids=lambda text: text[:30],
)
def test_errors_name_line_and_cause(tmp_path, more, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load(tmp_path, "a.m", CASE + more)
    assert caught.value.line == CASE.count("\n") + 1


WORDS = "mpc.bus mpc.gen mpc x PD 0 1 2 Inf NaN [] ( ) [ ] { } : , ; ' = == - * ^ ~ end if else zeros( find( size( \n"


@settings(max_examples=500)
@given(
    target=st.sampled_from(["", "x = ", "mpc.bus = ", "mpc.baseMVA = ", "mpc.bus(", "mpc.bus(:, 3) = ", "if "]),
    words=st.lists(st.sampled_from([" ", *WORDS.split(" ")]), max_size=8),
)
def test_no_statement_gives_a_traceback(tmp_path_factory, target, words):
    with contextlib.suppress(InputError):
        load(tmp_path_factory.getbasetemp(), "a.m", CASE + target + "".join(words))
