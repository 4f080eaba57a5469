import io

import numpy as np
import pytest

from gridloop.grid import InputError, Quality, make_points, read_scans, write_scans
from support.grids import build, points_of, scan_of

CLEAN = """\
t,point,kind,bus,to_bus,circuit,phase,value,sigma,quality
0,v:69,,,,,,0.946,,
0,,p_flow,69,76,62,,1183.9,1.5,
0,São Roque,q_inj,76,,,,-167.9,,good
0,,status,69,76,63,,0,,
0.1,v:69,,,,,,0.95,,bad
"""


@pytest.fixture
def read(tmp_path, itaipu):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "scans.csv").write_bytes(text.encode(encoding))
        return read_scans(tmp_path / "scans.csv", points_of(itaipu))

    return write_and_read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ","), "cp1252"),
        (CLEAN.replace(",", ";").replace(".", ",").replace("1183", "1.183"), "cp1252"),
        (CLEAN.replace("1183.9", '"1,183.9"'), "utf-8"),
        ("Readings of 3 May, morning\n\n" + CLEAN.replace("\n", "\n,,,\n"), "utf-8"),
        (CLEAN.replace("t,point,kind,bus,to_bus", "T, Point,KIND,Bus,To Bus").replace("p_flow", " P_FLOW "), "utf-8"),
        (CLEAN.replace(",76,62,", ",76.0,62.0,").replace(",,0,,", ",,Open,,"), "utf-8"),
    ],
)
def test_files_as_people_save_them_read_alike(read, text, encoding):
    first, second = read(text, encoding)
    assert [point.name for point in first.points] == ["v:69", "p_flow:69-76:62", "São Roque", "status:69-76:63"]
    assert first.values.tolist() == [0.946, 1183.9, -167.9, 0]
    assert first.sigma[:3].tolist() == [0.002, 1.5, 2]
    assert (second.t, second.quality[:2].tolist()) == (0.1, [Quality.INVALID, Quality.MISSING])


def test_only_a_point_and_a_value_are_needed(read):
    (scan,) = read("value,point\n0.95,v:69\n")
    assert (scan.t, scan.value("v:69")) == (0, 0.95)


def test_a_second_reading_of_a_place_is_a_second_meter(read):
    (scan,) = read("kind,bus,value\nv,69,0.95\nv,69,0.96\n")
    assert (scan.value("v:69"), scan.value("v:69#2")) == (0.95, 0.96)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("0.946", "0.9x", 2, "value '0.9x' is not a number"),
        ("0.946", "inf", 2, "the value is inf"),
        ("0,v:69", "#N/A,v:69", 2, "t '#N/A' is not a number"),
        ("1.5", "0", 3, "sigma must be a positive"),
        ("p_flow,69,76,62", "p_flow,69,76,", 3, "needs one of the circuits 62, 63"),
        ("p_flow,69,76", "p_flow,69,99", 3, "unknown bus '99'"),
        ("p_flow,69,76", "p_flow,69,612", 3, "no place for p_flow at bus '69' towards '612'"),
        ("p_flow", "pflow", 3, "did you mean 'p_flow'"),
        ("0,v:69,,", "0,v:699,,", 2, "unknown point 'v:699'"),
        ("0,v:69,,", "0,v:69,p_inj,", 2, "has kind v"),
        (",,0,,", ",,2,,", 5, "a status is 1"),
        ("0.1,v:69", "0,v:69", 6, "second reading"),
        ("bad", "so-so", 6, "unknown quality"),
        ("-167.9", "-167,9", 4, "a decimal comma needs quotes"),
        ("sigma", "sigmas", 1, "did you mean 'sigma'"),
        ("value", "reading", 1, "no header line"),
    ],
)
def test_errors_name_line_and_cause(read, old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(CLEAN.replace(old, new))
    assert caught.value.line == line


def test_a_written_scan_reads_back(read, itaipu):
    scan, stream = scan_of(itaipu, noise=1)[0], io.StringIO()
    write_scans(stream, [scan])
    (back,) = read(stream.getvalue())
    assert len(back.points) > 750
    assert back.values == pytest.approx(np.array([scan.value(point.name) for point in back.points]), rel=1e-9)


def test_names_are_not_written_as_formulas(tmp_path):
    grid = build(buses=[{"id": "=1+1", "slack": True}], generators=[{"bus": "=1+1", "vm_pu": 1}])
    with (tmp_path / "scans.csv").open("w") as file:
        write_scans(file, [scan_of(grid)[0]])
    assert ",=" not in (tmp_path / "scans.csv").read_text()
    assert read_scans(tmp_path / "scans.csv", make_points(grid))[0].points[0].bus == "=1+1"
