"""Kalman filters and smoothers, and random paths of their state."""
