"""Quality-control, acceptance and calibration tests: figures from runs, and criteria over figures."""
