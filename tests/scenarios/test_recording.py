import asyncio
import contextlib
import csv
import io
import json
import os
import resource
import shutil
import sqlite3
import subprocess
from pathlib import Path

import comtrade
import numpy as np
import pytest

from gridloop.cli import recordings
from gridloop.grid import InputError, RigError, read_scans
from gridloop.scenarios import Options, Recording, Testbed, events
from gridloop.scenarios.recording import writer
from gridloop.scenarios.recording.export import write_csv
from gridloop.scenarios.run.replay import WireReplay, estimate_again
from support.programs import FREE_PORTS, Mosquitto, as_json, gridloop, mbpoll, need, rendered, running, wait_for

EXAMPLE = Path(__file__).parents[2] / "examples" / "load_shedding"
BREAKER, HOSTILE = "status:69-76:62", "=1+1 <img src=x onerror=document.write(6*7+'!')>"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Its path, its summary, and each of its scans."""
    path = tmp_path_factory.mktemp("recorded") / "a run?#%.db"
    with Testbed("itaipu40", record=path, load_drift_pct=0.5, duration_s=4, name=HOSTILE) as bed:
        bed.inject(
            events.MeterError(at_s=0.5, point="p_inj:571", bias=80, for_s=1, note=HOSTILE),
            events.Send(at_s=1, point=BREAKER, value=0),
            events.LinkFault(at_s=2, rtu="capivara", loss_pct=50, jitter_s=0.2),
            events.Fault(at_s=3, bus="612", x_pu=0.05, for_s=0.1),
        )
        bed.expect(HOSTILE, always={"truth": "p_flow:69-76:62", "min": 100})
        with contextlib.suppress(AssertionError):
            bed.run()
        return path, bed.summary(), list(bed.history)


def table(path, what, *points):
    with Recording(path) as recording:
        write_csv(stream := io.StringIO(), recording, what, points)
    return list(csv.reader(io.StringIO(stream.getvalue())))


def test_it_is_one_file_with_the_summary_and_all_that_happened(recorded):
    path, summary, _ = recorded
    assert os.listdir(path.parent) == [path.name]
    assert as_json("report", path) == json.loads(json.dumps(summary.to_json())) | {"closed": True}
    assert table(path, "commands")[1:] == [["1.0", BREAKER, "0.0", "MQTT from the control centre", ""]]
    assert table(path, "events")[1:] == [["1.05", BREAKER, "0"]]  # a breaker takes 50 ms
    assert ["0.7", "raise", "bad_data", "p_inj:571"] in [row[:4] for row in table(path, "alarms")]
    assert table(path, "timing")[-1][::2][:2] == ["4.0", "800"]


def test_a_replay_gives_the_same_estimates_and_another_method_does_not(recorded):
    with Recording(recorded[0]) as recording:
        again = list(estimate_again(recording))
        assert [each.same for each in again] == [True] * 40
        assert [each.estimate.value("v:69") for each in again[:5]] == [now.estimate("v:69") for now in recorded[2][:5]]
        assert not any(each.same for each in estimate_again(recording, method="ia"))
    assert as_json("replay", recorded[0])["same"] is True


async def test_a_replay_on_the_wire(recorded):
    log, history = [], recorded[2]
    with Recording(recorded[0]) as recording:
        async with WireReplay(recording, Options(modbus_port=0, mqtt_port=0, speed=50), log.append) as wire:
            port = wire.rtus.outstations["modbus"].ports[0]
            for now in (history[0], history[-1]):
                volts = await asyncio.to_thread(mbpoll, port, 25, "3:float", 4)
                assert volts == pytest.approx([440 * now.reading("v:643")], rel=1e-5)
                await wire.run()
            assert await asyncio.to_thread(mbpoll, port, 25, "0", 1, 0) == []
    assert (wire.served, log[0].text.endswith("changes nothing in a replay")) == (40, True)


def test_the_csv_has_the_values_and_its_scans_are_a_scan_file(recorded, tmp_path):
    path, _, history = recorded
    for what, value in (("truth", "truth"), ("readings", "reading"), ("estimate", "estimate")):
        header, *rows = table(path, what, "v:60*")
        assert header[:2] == ["t", "v:600 (pu)"]
        column = [float(row[header.index("v:601 (pu)")] or "nan") for row in rows[-40:]]
        assert column == pytest.approx([getattr(now, value)("v:601") for now in history], rel=1e-6, nan_ok=True)
    recordings.export(path, tmp_path / "scans.csv", None, None, (), False)
    scans = read_scans(tmp_path / "scans.csv", history[0].scan.points)
    assert [scan.value("p_inj:571") for scan in scans] == pytest.approx([now.reading("p_inj:571") for now in history])


@pytest.mark.parametrize("what", ["truth", "readings"])
def test_a_comtrade_reader_gets_the_values_back(recorded, tmp_path, what):
    path, _, history = recorded
    recordings.export(path, tmp_path / "x.cfg", None, what, [f"{BREAKER},v:601,tap:633-602:546,p_flow:69-76:62"], False)
    read = comtrade.load(str(tmp_path / "x.cfg"), use_double_precision=True)
    assert (read.rev_year, read.frequency, read.status_channel_ids) == ("1999", 60, [BREAKER])
    assert np.diff(read.time) == pytest.approx(0.1)
    for name, values in zip([*read.analog_channel_ids, BREAKER], [*read.analog, *read.status], strict=True):
        expected = [getattr(now, what.removesuffix("s"))(name) for now in history]
        assert list(values)[-40:] == pytest.approx(expected, abs=1e-5 * np.nanmax(expected), nan_ok=True), name


def test_the_page_draws_its_plots_needs_no_network_and_keeps_text_as_text(recorded, tmp_path):
    recordings.report(recorded[0], tmp_path / "page.html", ["v:69"], None, False)
    shown = rendered(tmp_path / "page.html").rpartition("<h1>")[2]
    assert shown.count('class="plot-container plotly"') >= 6
    assert ("<img" in shown, "42!" in shown, ' src="http' in shown) == (False, False, False)
    assert "at 1.1 s, the true p_flow:69-76:62 was" in shown


def test_an_existing_file_is_never_overwritten_unasked(recorded, tmp_path):
    (path := tmp_path / "x.db").write_text("mine")
    with pytest.raises(InputError, match="exists already"), Testbed("nine-bus", record=path):
        pass
    with (
        pytest.raises(InputError, match="unknown RTU"),
        Testbed("nine-bus", record=path, overwrite=True, rtus=[{"rtu": "x", "protocol": "mqtt"}]),
    ):
        pass
    assert path.read_text() == "mine"
    with (
        Testbed(EXAMPLE / "generator_trip.yaml", record=path, overwrite=True) as bed,
        contextlib.suppress(AssertionError),
    ):
        bed.run()
    with Recording(path) as recording:
        assert recording.scenario.map.entries == bed.scenario.map.entries
        assert recording.plan.expectations == bed.scenario.plan.expectations


def test_other_files_are_refused(recorded, tmp_path):
    (tmp_path / "text").write_text("t,value")
    (tmp_path / "cut").write_bytes(recorded[0].read_bytes()[:40_000])
    shutil.copy(recorded[0], tmp_path / "newer")
    for name, script in (("other", "CREATE TABLE x (y)"), ("newer", "PRAGMA user_version=2")):
        with contextlib.closing(sqlite3.connect(tmp_path / name)) as db:
            db.execute(script)
    causes = {"text": "not a recording", "other": "not a recording", "cut": "damaged", "newer": "up to version 1"}
    for name, cause in (causes | {"absent": "No such file"}).items():
        with pytest.raises(InputError, match=cause):
            Recording(tmp_path / name)


@pytest.mark.paced
def test_after_kill_9_it_is_whole_up_to_its_last_second(tmp_path):
    with running("run", "nine-bus", "--no-monitor", "--mqtt-port", 0, "--record", tmp_path / "x.db") as (process, port):
        last_ms = wait_for(lambda: (ms := mbpoll(port, 1, "3:int", 2)[0]) > 2000 and ms)
        process.kill()
    shutil.copy(tmp_path / "x.db", tmp_path / "alone.db")
    for name in ("x.db", "alone.db"):
        with Recording(tmp_path / name) as recording:
            numbers = [seq for (seq,) in recording.rows("truth", "seq")]
            assert numbers == list(range(len(numbers)))
            assert min(numbers[-1] / 10, recording.summary["sim_s"]) >= last_ms / 1e3 - 1
            assert (recording.summary["closed"], recording.summary["interrupted"]) == (False, True)
            assert all(each.same for each in estimate_again(recording))


def test_a_full_disk_is_status_3_and_what_was_written_survives(recorded, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4_000_000, 4_000_000))

    options = ["--lockstep", "--duration", 600, "--record", tmp_path / "x.db", *FREE_PORTS]
    done = gridloop("run", "itaipu40", *options, preexec_fn=small_disk)
    assert (done.returncode, "Traceback" in done.stderr) == (3, False)
    assert "cannot be written: the disk is full" in done.stderr
    promised_s = float(done.stderr.split("whole up to ")[1].split()[0])
    with Recording(tmp_path / "x.db") as recording:
        again = list(estimate_again(recording))
    assert all(each.same for each in again)
    assert again[-1].estimate.t >= promised_s > 1


def test_a_slow_disk_holds_a_lockstep_run_back_and_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MAX_WAITING_BYTES", 1)
    with Testbed("nine-bus", record=tmp_path / "x.db") as bed:
        bed.advance(2)
    assert len(table(tmp_path / "x.db", "estimate")) == 21


def test_tls_and_a_password_with_mosquitto_and_the_password_goes_nowhere(tmp_path):
    def make(*words):
        subprocess.run([need(words[0]), *words[1:]], cwd=tmp_path, check=True, capture_output=True)

    secret = "s3cret/word"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
    make("openssl", *request.split(), "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1")
    make("mosquitto_passwd", "-b", "-c", "passwords", "me", secret)
    (tmp_path / "both.pem").write_text((tmp_path / "cert.pem").read_text() + (tmp_path / "key.pem").read_text())
    files = {"cafile": "cert.pem", "certfile": "cert.pem", "keyfile": "key.pem", "password_file": "passwords"}
    broker = Mosquitto(
        tmp_path, "require_certificate true\n" + "\n".join(f"{k} {tmp_path / v}" for k, v in files.items())
    )
    trust = {"broker_ca": tmp_path / "cert.pem", "broker_certificate": tmp_path / "both.pem"}
    url = f"mqtts://me:{secret.replace('/', '%2F')}@127.0.0.1:{broker.port}"
    blabs = "import os, runpy, sys; print(os.environ['GRIDLOOP_MQTT_PASSWORD']); "
    blabs += "runpy.run_path(sys.argv[1], run_name='__main__')"
    device = ["python", "-c", blabs, EXAMPLE / "shedder.py", secret]
    try:
        with Testbed(
            "nine-bus", broker=url, protocol="mqtt", record=tmp_path / "x.db", devices=[device], **trust
        ) as bed:
            bed.always({"status": "good"}, for_s=1)
        said = [repr(bed.options), *(entry.text for entry in bed.log)]
        assert any(text.endswith(": ***") for text in said)
        for wrong, cause in (
            ({"broker_ca": None}, "certificate verify failed"),
            ({"broker": url.replace("s3", "s4")}, "uthorized"),
        ):
            with (
                pytest.raises(RigError, match=cause) as raised,
                Testbed("nine-bus", **{"broker": url} | trust | wrong),
            ):
                pass
            said.append(str(raised.value))
    finally:
        broker.kill()
    assert "cret" not in "".join(said)
    assert b"3cret" not in (tmp_path / "x.db").read_bytes()
