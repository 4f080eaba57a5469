"""What both comparisons with power-grid-model share."""

import numpy as np
import power_grid_model as pgm

from .harness import Timed, timed

NAME = "power-grid-model"


class Tables(dict):
    def add(self, component, count, **columns):
        """Returns the ids."""
        table = self[component] = pgm.initialize_array("input", component, count)
        table["id"] = sum(map(len, self.values())) - count + np.arange(count)
        for name, values in columns.items():
            table[name] = values
        return table["id"]


def estimate(model, readings, **options):
    """It answers with the magnitudes of the voltages. Only ours is timed while it takes the readings in."""
    update = {}
    for component, columns in readings.items():
        table = update[component] = pgm.initialize_array("update", component, len(columns["id"]))
        for name, values in columns.items():
            table[name] = values
    model.update(update_data=update)
    seconds, found = timed(model.calculate_state_estimation, output_component_types=["node"], **options)
    return Timed(seconds, found["node"]["u_pu"].ravel())


def ours(estimator):
    """As a side of a race over scans."""
    return lambda scan: timed(lambda: estimator.estimate(scan).vm_pu)


def apart(own, peer):
    return np.abs(np.subtract(own.answers, peer.answers)).max()
