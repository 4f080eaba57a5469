import runpy
from pathlib import Path

HERE = Path(__file__).parent
CHECKOUT = runpy.run_path(str(HERE / "checkout.py"))
check_out, read_points = CHECKOUT["check_out"], CHECKOUT["read_points"]


def test_the_master_agrees_with_the_rtu():
    assert check_out(read_points(HERE / "master_points.csv")) == {}


def test_the_usual_mistakes_are_found():
    rows = {row["point"]: row for row in read_points(HERE / "master_points.csv")}
    mistakes = {
        "v:7": {"register": "1"},  # counted from one
        "p_flow:7-5:1": {"word_order": "big"},
        "p_flow:7-8:1": {"scale": "1"},  # kW taken for MW
        "status:7-5:1": {"bit": "2"},  # the next bay's, which is closed too
        "status:7-8:1": {"coil": "0"},
    }
    faults = check_out([row | mistakes.get(name, {}) for name, row in rows.items()])
    assert faults.keys() == mistakes.keys()
    assert faults["status:7-8:1"] == "its control reaches status:7-5:1"
