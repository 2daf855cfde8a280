"""Checks every stated probability against a known truth. Run it with `python3 -m benches.calibration`."""
