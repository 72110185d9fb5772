"""Fits as JSON files, in the user's units and public names, with no code in them."""

from fitcap.saving.loading import load
from fitcap.saving.writing import save

__all__ = ["load", "save"]
