"""`python -m qiskit_ntsp`."""

from qiskit_ntsp.cli.main import run

if __name__ == "__main__":
    run()
