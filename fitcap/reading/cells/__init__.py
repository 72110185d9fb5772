"""What one cell holds: a number, a time, a gap or a name, however it is written."""
