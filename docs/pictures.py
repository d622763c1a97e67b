"""Makes images/report.png from a synthetic batch. Needs Chromium or Chrome.

python docs/pictures.py
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import qiskit_ntsp as ntsp

PICTURE = Path(__file__).resolve().parent / "images" / "report.png"


def main():
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        sys.exit("error: neither chromium nor google-chrome is on the PATH")
    batch = ntsp.generate_batch(300, seed=1, shape="night", features=True)
    settlement = ntsp.solve(batch, work_limit=5, seed=1)
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        ntsp.write_report(batch, settlement, page, overnight_rate=2.4)
        flags = [
            *("headless", "disable-gpu", "hide-scrollbars", "window-size=1140,1240"),
            *("disable-background-networking", "host-resolver-rules=MAP * ~NOTFOUND"),
            *(f"user-data-dir={folder}/profile", f"screenshot={PICTURE}"),
            *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
        ]
        command = [browser, *(f"--{flag}" for flag in flags), page.as_uri()]
        subprocess.run(command, check=True, capture_output=True, timeout=120)


if __name__ == "__main__":
    main()
