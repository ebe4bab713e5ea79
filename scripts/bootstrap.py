"""Set up `.venv` in this checkout, then run the demo or the tests. Needs only Python 3.11 or later.

python scripts/bootstrap.py demo
python scripts/bootstrap.py test [pytest arguments]
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = ROOT / ".venv" / ("Scripts" if os.name == "nt" else "bin")
TASKS = {
    "demo": (".", ["airlight", "demo", "--overwrite"]),
    "test": (".[dev]", ["pytest", "-q", "-n", "auto", "--dist", "worksteal"]),
}


def main() -> int:
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Airlight needs Python 3.11 or later; run this script with a newer Python.")
    requirement, (program, *arguments) = TASKS[sys.argv[1]]
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ROOT / ".venv", with_pip=True)
    print("installing into .venv", file=sys.stderr)
    install = [
        str(PROGRAMS / "python"),
        "-m",
        "pip",
        "install",
        "-q",
        "--disable-pip-version-check",
        "-e",
        requirement,
    ]
    task = [str(PROGRAMS / program), *arguments, *sys.argv[2:]]
    return subprocess.call(install, cwd=ROOT) or subprocess.call(task, cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
