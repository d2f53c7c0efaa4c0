# The linters that CI runs, in the versions that tools/requirements/common.txt pins.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ./dev exec ruff check --force-exclude
        language: system
        types: [python]
        require_serial: true
      - id: ruff-format
        name: ruff format
        entry: ./dev exec ruff format --force-exclude
        language: system
        types: [python]
        require_serial: true
      - id: mypy
        name: mypy
        entry: ./dev exec mypy
        language: system
        types: [python]
        pass_filenames: false
