"""Settings of the command's own process."""

INTERRUPTED = 130
# Loading and compiling make a million lasting objects, which the collector would visit many times.
OBJECTS_BETWEEN_COLLECTIONS = 200_000
