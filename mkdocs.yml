site_name: gpucn
site_description: Make a large graph small while keeping its cuts and spectrum
site_dir: build/site
strict: true

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

nav:
  - index.md
  - install.md
  - tutorial.md
  - ideas.md
  - recipes.md
  - Guides:
      - sparsifying.md
      - backbones.md
      - coarsening.md
      - directed.md
      - links.md
      - structure.md
      - gpu.md
      - dask.md
      - networkx.md
      - pyg.md
      - single-cells.md
  - Reference:
      - python.md
      - reference.md
      - command-line.md
      - formats.md
  - Background:
      - methods.md
      - benchmarks.md
      - architecture.md
      - formulas.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_source: false
