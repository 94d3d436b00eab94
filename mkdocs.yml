site_name: nerlab
site_description: Train named-entity recognisers, Chinese first.
strict: true

theme:
  name: material
  font: false # so that the pages load nothing from elsewhere
  features: [content.code.copy, navigation.sections, search.highlight]

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search:
      lang: [en, zh]

nav:
  - Start:
      - index.md
      - install.md
      - tutorial.md
      - tutorial.zh.md
      - ready-model.md
      - troubleshooting.md
  - Training:
      - data.md
      - configuration.md
      - models.md
      - teachers.md
      - labelling.md
      - lexicons.md
      - evaluation.md
      - experiments.md
      - clusters.md
  - Using a model:
      - tagging.md
      - tables.md
      - releasing.md
      - serving.md
      - export.md
  - Python:
      - lightning.md
      - own-model.md
      - crf.md
  - Reference:
      - api.md
      - commands.md
      - settings.md
      - results.md
      - benchmarks.md
      - architecture.md
