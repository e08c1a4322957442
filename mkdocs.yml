# `make docs` fills build/manual, and builds the site from it.
site_name: sensor-sweep
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false  # So that the site also works from the disk.
theme:
  name: readthedocs
  highlightjs: false  # It would be loaded from another host.
not_in_nav: /examples/
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
nav:
  - Start: README.md
  - Compare algorithms:
      - docs/compare.md
      - docs/sweeps.md
      - docs/settings.md
      - docs/variants.md
      - docs/tuning.md
      - docs/results.md
      - docs/queries.md
      - docs/report.md
      - docs/cluster.md
      - docs/shared-machines.md
      - docs/paper.md
      - docs/benchmarks.md
  - Plan a campaign:
      - docs/tutorial.md
      - docs/data.md
      - docs/forecasts.md
      - docs/rules.md
      - docs/solvers.md
      - docs/decomposition.md
  - The code:
      - docs/api.md
      - docs/architecture.md
      - CONTRIBUTING.md
  - CHANGELOG.md
