"""The public face: what `fit`, `compare` and their siblings return."""
