"""Models and optima as lmfit's users know them. lmfit is slow to import, so these load late."""
