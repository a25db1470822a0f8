"""The closed loop, the statistics of its outcomes, and tuning."""
