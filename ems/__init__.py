"""The control centre: from what crossed the wire to estimates, alarms and assessments. It cannot reach the truth."""
