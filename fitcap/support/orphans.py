"""Workers end with the process that started them, even if that one is killed outright."""

import os
import threading
import time


def end_with(parent: int) -> None:
    """Have this process exit soon after its `parent`. Otherwise it would idle for minutes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(1)

    if os.name == "posix":  # Only there does an orphan get a new parent.
        threading.Thread(target=watch, name="fitcap-parent-watch", daemon=True).start()
