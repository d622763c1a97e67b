import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qiskit_ntsp


def test_kernels_compile_where_no_cache_can_be_written(tmp_path):
    """Files stand where the cache folders would be, which stops even the superuser."""
    package = tmp_path / "qiskit_ntsp"
    shutil.copytree(
        Path(qiskit_ntsp.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for module in package.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    blocked = dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(package / "__pycache__")
    )
    code = "import qiskit_ntsp as q; print(q.__file__, q.Activation('linear', height=3)(2))"
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=os.environ | blocked,
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == [str(package / "__init__.py"), "6.0"], done.stderr


def test_a_missing_extra_gives_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ModuleNotFoundError, match=r'pip install "\.\[dask\]"'):
        qiskit_ntsp.solve(
            qiskit_ntsp.example_batch(), solver="hybrid", scheduler="tcp://127.0.0.1:1"
        )
