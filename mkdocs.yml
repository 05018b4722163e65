site_name: coordsim
site_dir: out/site
use_directory_urls: false  # so that the pages open from the disk
hooks: [docs/site_hooks.py]
exclude_docs: |
  site_hooks.py
  redraw/
theme:
  name: readthedocs
  highlightjs: false  # it would come from the network
markdown_extensions: [tables, fenced_code]
validation:
  anchors: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 2
            filters: ["!^_"]
            separate_signature: true
            merge_init_into_class: true
            docstring_section_style: list
nav:
  - index.md
  - Guide: [guide/tutorial.md, guide/timeline.md, guide/convergence.md, guide/protocol.md, guide/mechanism.md, guide/logs.md]
  - Reference:
      - reference/scenarios.md
      - reference/studies.md
      - reference/inputs.md
      - reference/outputs.md
      - reference/model.md
      - reference/mechanisms.md
      - reference/exact.md
      - reference/extending.md
      - reference/processes.md
      - reference/examples.md
      - reference/glossary.md
      - reference/api.md
      - Signatures:
          - signatures/machines.md
          - signatures/agents.md
          - signatures/sim.md
          - signatures/sim.figures.md
          - signatures/sim.statistics.md
          - signatures/scenarios.md
  - Research notes:
      - research/findings.md
      - research/staleness.md
      - research/protocols.md
      - research/bcoord.md
      - research/speed.md
      - research/bounds.md
      - research/lcoord.md
      - research/paper.md
      - research/evidence.md
      - research/performance.md
  - The project: [architecture.md, CONTRIBUTING.md, CHANGELOG.md]
