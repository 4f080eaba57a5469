"""The 205-bus system against its thesis."""

import pytest

from gridloop.emulator import Plant
from gridloop.grid import solve_power_flow
from support.grids import case, changed, published


def export_mw(plant):
    return sum(plant.read(f"p_flow:{end}") for end in ("5500-5580:1", "5500-5580:2", "5510-5580:1", "6444-235:1"))


def plant_at(dispatch):
    grid, rows = case("north-northeast205"), published("north_northeast205/dispatch.csv")
    grid = changed(
        grid, generators={grid.generators.names.find(row["bus"]): {"p_mw": float(row[dispatch])} for row in rows}
    )
    return Plant(grid, start=solve_power_flow(grid, q_limits=False))


def test_the_base_case_rests_and_is_damped():
    plant = Plant(grid := case("north-northeast205"))
    assert (len(grid.buses), len(grid.network.transformers), len(grid.generators.names)) == (205, 113, 24)
    assert grid.load_power.real.sum() * 100 == pytest.approx(16_946, abs=3)
    model = plant.linearise()
    assert model.eigenvalues.real.max() < 1e-6
    assert model.modes(0.1, 3)[0].damping_pct > 5
    plant.run_for(20)
    assert export_mw(plant) == pytest.approx(-216, abs=0.5)


@pytest.mark.parametrize(
    ("dispatch", "mw"),
    [
        ("static_maximum_mw_t7_19", 581),
        ("simplified_final_mw_t7_19", 278),
        ("intelligent_final_mw_t7_20", 422),
        ("simplified_iteration4_mw_t7_21_22", 423),
    ],
)
def test_the_published_exports(dispatch, mw):
    assert export_mw(plant_at(dispatch)) == pytest.approx(mw, abs=20)
