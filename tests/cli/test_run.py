"""`gridloop run` as a process, with real outside programs."""

import json
import signal
import socket
import subprocess

import psutil
import pytest

from support.programs import FREE_PORTS, GRIDLOOP, as_json, free_port, gone, gridloop, mbpoll, need, running, wait_for


def subscribe(port, topic):
    command = [need("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(port), "-t", topic, "-C", "1", "-W", "30"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


@pytest.mark.parametrize("broker", ["embedded", "mosquitto"])
@pytest.mark.paced
def test_mbpoll_opens_a_breaker_mosquitto_sub_sees_it_and_the_estimate_follows(broker, request):
    rows = {row["point"]: row for row in as_json("points", "itaipu40")["points"]}
    volts, breaker = rows["v:643"], rows["status:643-612:559"]
    mqtt = free_port() if broker == "embedded" else request.getfixturevalue("mosquitto").port
    where = ["--mqtt-port", str(mqtt)] if broker == "embedded" else ["--broker", f"mqtt://127.0.0.1:{mqtt}"]

    def estimated():
        return next(bus["vm_pu"] for bus in subscribe(mqtt, "gridloop/estimate")["buses"] if bus["bus"] == "643")

    with running("run", "itaipu40", *where) as (process, port):
        assert mbpoll(port, volts["modbus_unit"], "3:float", volts["modbus_address"]) == pytest.approx(
            [0.959 * 440], abs=5
        )
        values = subscribe(mqtt, volts["mqtt_topic"])["values"]
        assert (values["v:643"], values[breaker["point"]]) == (pytest.approx(0.959 * 440, abs=5), 1)
        assert estimated() == pytest.approx(0.959, abs=0.003)

        assert mbpoll(port, breaker["modbus_unit"], "0", breaker["command_address"], 0) == []
        wait_for(lambda: subscribe(mqtt, breaker["mqtt_topic"])["values"][breaker["point"]] == 0)
        assert mbpoll(port, breaker["modbus_unit"], "1", breaker["modbus_address"]) == [0]
        wait_for(lambda: estimated() < 0.93)

        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        output, log = process.communicate(timeout=30)
    summary = json.loads(output)
    assert (process.returncode, summary["interrupted"]) == (0, True)
    assert not {finding["kind"] for finding in summary["findings"]} & {"bad_data", "wrong_status"}
    assert f"-p {port} 127.0.0.1" in log
    assert "Traceback" not in log
    assert gone(children)


def test_no_process_outlives_kill_9():
    with running("run", "itaipu40", "--mqtt-port", "0") as (process, _):
        children = psutil.Process(process.pid).children(recursive=True)
        assert len(children) == 2
        process.kill()
        assert gone(children)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_during_the_start_leaves_nothing_behind(number):
    with subprocess.Popen([*GRIDLOOP, "run", "itaipu40", *FREE_PORTS], stderr=subprocess.PIPE, text=True) as process:
        children = wait_for(psutil.Process(process.pid).children)
        process.send_signal(number)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert gone(children)


def test_the_summary_has_the_promised_fields_and_the_digest_repeats():
    first, second = (
        as_json("run", "itaipu-tour", "--lockstep", "--duration", 6, "--headless", *FREE_PORTS) for _ in range(2)
    )
    assert first["digest"] == second["digest"]
    assert (first["passed"], first["sim_s"], first["timing"]["step_ms"], first["timing"]["overruns"]) == (True, 6, 5, 0)
    assert (first["estimator"]["scans"], first["estimator"]["converged"]) == (60, 60)
    assert set(first["timing"]["lateness_ms"]) == {"p50", "p99", "max"}
    assert [(f["t"], f["kind"], f["element"]) for f in first["findings"]] == [(4.2, "bad_data", "p_flow:413-412:438")]
    assert first["expectations"][0]["passed"]


def test_a_failed_expectation_is_status_1_and_names_stay_text(tmp_path):
    expectation = '{name: "[bold]x[/nope]", never: {stable: true}}'
    (tmp_path / "s.yaml").write_text(f"version: 1\ncase: itaipu40\nduration_s: 0.2\nexpectations: [{expectation}]")
    done = gridloop("run", tmp_path / "s.yaml", "--lockstep", *FREE_PORTS)
    assert done.returncode == 1
    assert "FAIL  [bold]x[/nope]: at 0.1 s, the plant was stable" in done.stdout


@pytest.mark.parametrize("option", ["--modbus-port", "--mqtt-port", "--broker"])
def test_a_port_in_use_or_an_absent_broker_is_status_3_and_one_line(option):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        port = taken.getsockname()[1]
        if option != "--broker":
            taken.listen()
        done = gridloop("run", "itaipu40", *FREE_PORTS, option, f"127.0.0.1:{port}" if option == "--broker" else port)
    (line,) = (line for line in done.stderr.splitlines() if not line.startswith("Compiling"))
    assert done.returncode == 3
    assert str(port) in line
    assert ("refused" if option == "--broker" else "already in use") in line
