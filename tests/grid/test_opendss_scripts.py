"""OpenDSS scripts as people write and save them, wrong ones, and what reading one must not do."""

from __future__ import annotations

import importlib.util
import os
import struct
import tempfile

import pytest

from gridloop.grid import InputError, load_case
from gridloop.grid.formats.opendss import engine, files
from support.dss import read

HEAD = "new circuit.c basekv=12.47 bus1=s\nnew line.l s a\n"


def test_a_script_in_many_files_from_windows(tmp_path):
    (parts := tmp_path / "Feeder Parts").mkdir()
    (parts / "Lines.DSS").write_text("New Line.Süd S A Length=@km units=km\r\nredirect loads\r\n", "utf-16", newline="")
    (parts / "LOADS.dss").write_bytes(
        b"! caf\xe9\r\nNew object=Load.A 3 A 12.47 (20 5 *) // positional\r\n~ daily=text\r\n"
    )
    (parts / "Day.csv").write_text("hour,p\n1,0.5\n2,0.25\n", "utf-8-sig")
    (parts / "day.txt").write_text("0.1\n0.2\n", "utf-16")
    (parts / "day.sng").write_bytes(struct.pack("<2f", 0.5, 2))
    (parts / "XY.csv").write_text("bus,x,y\nS, 1, 2\na\t3.5\t-4\nelsewhere,0,0\n")
    deck = r"""
    Clear
    var @km=2.5 @parts="feeder parts"
    New Circuit.Old
    clear
    New LoadShape.csv npts=2 csv=[FEEDER PARTS\Day.txt]
    New object=Circuit.C
    more BasekV = 12.47, bus1=S
    /* New Line.Commented S B
       over two lines */
    New LoadShape.text npts=2 mult=(file="feeder parts\day.CSV" col=2 header=yes)
    New LoadShape.binary npts=2 mult=[sngfile='C:\Users\someone\Feeder Parts\day.sng']
    Compile (.\feeder parts\lines.dss)
    New Load.B like=A bus1=a daily=csv
    New Load.C like=A bus1=a daily=binary
    BatchEdit Load.[bC] kW=7
    Load.C.kW=8 pf=1
    ~kvar=3
    Edit Load.Nobody kW=9
    Busc xy.csv
    BusCoords lost.csv
    Solve loadmult=2
    """
    network = read(tmp_path, deck).network
    assert [(line.id, line.length_km) for line in network.lines] == [("süd", 2.5)]
    assert [(load.id, load.p_kw) for load in network.loads] == [("a", 200), ("b", 14), ("c", 16)]
    assert network.loads[2].q_kvar == 6
    assert [each.curve for each in network.classes] == [(0.25, 0.5), (0.2, 0.1), (2, 0.5)]
    assert [bus.position for bus in network.buses] == [(1, 2), (3.5, -4)]
    assert network.ignored == (
        "changes to elements that do not exist (master.dss:19).",
        "the coordinates in lost.csv, as there is no such file (master.dss:21).",
    )


def test_reading_runs_nothing_and_leaves_nothing(tmp_path, monkeypatch):
    for name in ("work", "case", "temporary", "home"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("DSS_CAPI_ALLOW_DOSCMD", "1")
    sent, describe = [], engine.describe_circuit
    monkeypatch.setattr(
        engine, "describe_circuit", lambda commands, *rest: describe(sent.extend(commands) or commands, *rest)
    )
    deck = f"""{HEAD}
    set datapath="{tmp_path}" editor=touch demandinterval=yes recorder=yes log=yes tracecontrol=yes querylog=yes
    new loadshape.s 2 1 [1 2] act=dblsave
    ~ sngfile="" sngsave
    new generator.g bus1=a model=6 userm=library debug=yes
    new energymeter.m line.l 1 save
    new monitor.m line.l action=save
    var @do=doscmd @what="debugtrace=yes"
    @do touch "{tmp_path}/made"
    batchedit generator..* debugt=yes shaftmodel=library
    generator.g.debugtrace=yes
    solv
    sh voltages
    exp voltages "{tmp_path}/voltages.csv"
    sa circuit dir="{tmp_path}/saved"
    dump
    plot circuit
    fileedit master.dss
    """
    network = read(tmp_path / "case", deck).network
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["master.dss"]
    assert len([*tmp_path.rglob("*")]) == 5
    assert os.getcwd() == str(tmp_path / "work")
    assert {command.text.split()[0] for command in sent} == {"new", "edit"}
    assert not [c.text for c in sent if any(word in c.text for word in ("save", "debug", "library", str(tmp_path)))]
    for command in ("doscmd", "solve", "show", "export", "save", "dump", "plot", "fileedit"):
        assert any(text.startswith(f"the command {command}") for text in network.unused)
    assert any("libraries" in text for text in network.ignored)


def test_what_is_not_modelled_is_said(tmp_path):
    deck = (
        HEAD
        + "new pvsystem.p bus1=a\nnew invcontrol.i\n~ mode=voltvar\nnew fault.f bus1=a\nallocateloads\nset year=5\n"
    )
    assert read(tmp_path, deck + "new isource.off bus1=a enabled=no").network.ignored == (
        "invcontrol elements (master.dss:4).",
        "fault elements (master.dss:6).",
        "the command allocateloads (master.dss:7).",
        "the option year (master.dss:8).",
    )


@pytest.mark.parametrize(
    ("third_line", "cause"),
    [
        ("nwe line.m a b", "unknown command 'nwe'"),
        ("new lien.m a b", "unknown class 'lien'; did you mean 'line'"),
        ("new line.m a b lenght=3", "unknown line property 'lenght'; did you mean 'length'"),
        ("new line.m a b length=far", 'expected a number, not "far"'),
        ("new line.m a b linecode=none_such", 'LineCode object "none_such" not found'),
        ("new line.m a b phases=1e9", "phases must be a number from 0 to 100"),
        ("new line.m a b r1=0 x1=0 r0=0 x0=0", "(?i)line.*m.*(inver|impedance)"),
        ("new line.m a b.x", "'b.x' is not a bus"),
        ("new load.m bus1=a vminpu=-4", "load.m: v_min_pu: should be greater"),
        ("new isource.m bus1=a amps=4", "isource.m: gridloop has no model"),
        ("new transformer.m windings=4 buses=[a b c d]", "it has 4 windings"),
        ("new vsource.m bus1=a bus2=b", "against earth"),
        ("redirect parts\\Missing.dss", r"there is no file parts\\Missing.dss"),
        ("new loadshape.m npts=2 mult=(file=missing.csv)", "there is no file missing.csv"),
        ("redirect MASTER.dss", "already being read"),
        ("redirect .", "there is no file"),
        ("makeposseq", "rebuilds the circuit"),
    ],
)
def test_an_error_names_its_line(third_line, cause, tmp_path):
    with pytest.raises(InputError, match=cause) as caught:
        read(tmp_path, HEAD + third_line + "\nnew load.last bus1=a")
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "master.dss"), 3)


def test_an_error_that_the_feeder_finds_names_the_file_that_defines_the_element(tmp_path):
    (tmp_path / "controls.dss").write_text("\nnew regcontrol.r transformer=t winding=2 bus=nowhere")
    with pytest.raises(InputError, match=r"controls.dss, line 2: unknown bus 'nowhere'"):
        read(tmp_path, HEAD + "new transformer.t buses=[a b]\nredirect controls.dss")


def test_a_part_of_a_circuit_asks_for_the_master(tmp_path):
    with pytest.raises(InputError, match="give the master file"):
        read(tmp_path, "new linecode.c r1=1")


def test_scripts_that_multiply_themselves_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_READS", 500)
    for k in range(30):
        (tmp_path / f"{k}.dss").write_text(f"redirect {k + 1}.dss\n" * 2 if k < 29 else "")
    with pytest.raises(InputError, match="more than 500 times"):
        load_case(tmp_path / "0.dss")
    monkeypatch.setattr(files, "MAX_MEGABYTES", 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path, "var @a=words\n" + "var @a=(@a @a @a @a)\n" * 40)


@pytest.mark.parametrize(
    ("ending", "timeout_s", "cause"),
    [("os._exit(11)", 60.0, "crashed on this"), ("time.sleep(600)", 1.0, "not finished")],
)
def test_an_engine_that_dies_or_hangs_is_an_error_at_its_line(ending, timeout_s, cause, tmp_path, monkeypatch):
    """The test writes the progress itself, because a busy machine may not start the worker before its time is up."""
    engine.vocabulary()
    run_worker = engine._run_worker

    def run_worker_at_third_command(job, scratch, timeout_s):
        (scratch / "progress").write_text("2\n")
        return run_worker(job, scratch, timeout_s)

    worker = tmp_path / "worker.py"
    worker.write_text(f"import os, time\n{ending}")
    monkeypatch.setattr(engine, "WORKER", worker)
    monkeypatch.setattr(engine, "BASE_TIMEOUT_S", timeout_s)
    monkeypatch.setattr(engine, "_run_worker", run_worker_at_third_command)
    with pytest.raises(InputError, match=f"line 2: OpenDSS.*{cause}"):
        read(tmp_path, HEAD)


def test_without_the_extra_it_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install 'opendssdirect"):
        read(tmp_path, HEAD)
