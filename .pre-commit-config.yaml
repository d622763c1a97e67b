# The tools are those of the environment: pip install -e ".[lint]"
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types_or: [python, pyi]
      - id: layers
        name: layers of imports
        entry: lint-imports
        language: system
        files: ^qiskit_ntsp/
        pass_filenames: false
