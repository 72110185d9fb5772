"""What every model is made of. `models/base.py` puts these parts together."""
