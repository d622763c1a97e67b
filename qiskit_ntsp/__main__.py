"""`python -m qiskit_ntsp`."""

import sys

from qiskit_ntsp.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
