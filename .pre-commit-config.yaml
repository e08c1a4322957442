repos:
  - repo: local
    hooks:
      - id: lint
        name: Ruff, mypy and import-linter
        entry: make lint
        language: system
        types_or: [python, toml]
        pass_filenames: false
