site_name: phasebias
strict: true
use_directory_urls: false
exclude_docs: "*.py"
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css: [site.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Guide:
      - guide/ideas.md
      - guide/tutorial.md
      - guide/report.md
      - cross-validation.md
      - guide/own-strategy.md
      - python.md
  - In depth:
      - problem.md
      - verdict.md
      - strategies.md
      - inputs.md
      - narrow-lane.md
      - bands.md
      - physics.md
      - products.md
      - validate.md
      - quality.md
      - simulation.md
      - operations.md
      - figures.md
  - Reference:
      - commands.md
      - reference/options.md
      - reference/phasebias.md
      - reference/toolkit.md
      - tables.md
      - plugins.md
      - architecture.md
      - bibliography.md
