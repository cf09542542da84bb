"""The closed loop, its contracts and its results. It knows no species."""
