"""A script that exits abruptly while it writes a backup and a LIMS file.

The arguments are the lab folder and the backup folder.
"""

import os
import sys
import threading
from pathlib import Path

from daq.audit import backup
from daq.lab.folder import Lab
from daq.lims import outbox

if __name__ == "__main__":
    lab, disk = map(Path, sys.argv[1:])
    copied = threading.Event()
    backup.pack = lambda *_: (copied.set(), threading.Event().wait())
    threading.Thread(target=backup.back_up, args=(lab, disk / "a.zip", lambda *_: None)).start()
    copied.wait(120)
    os.fsync = lambda _: os._exit(9)  # no clean-up runs, as after kill -9
    outbox.write_now(Lab.open(lab, "analyst"), outbox.WriteFilesRequest(certificates=["C-1"]))
    os._exit(1)
