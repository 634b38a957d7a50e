site_name: epimesa
site_description: Agent-based epidemic models on Mesa
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            separate_signature: true
            heading_level: 3
            filters: ["!^_"]
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.superfences
  - pymdownx.snippets: {check_paths: true}
validation:
  omitted_files: warn
  anchors: warn
exclude_docs: "*.py"
nav:
  - index.md
  - tutorial.md
  - Gallery:
      - gallery/index.md
      - gallery/age-groups.md
      - gallery/households.md
      - gallery/tracing.md
      - gallery/vectors.md
      - gallery/two-strains.md
      - gallery/commuters.md
      - gallery/adaptive-network.md
      - gallery/fleeing.md
      - gallery/viral-load.md
      - gallery/forecast.md
  - How to:
      - how-to/custom-disease.md
      - how-to/groups.md
      - how-to/behaving-agent.md
      - how-to/viral-load.md
      - how-to/layers.md
      - how-to/tracing.md
      - how-to/changing-contacts.md
      - how-to/travel-rule.md
      - how-to/world.md
      - how-to/scheduler.md
      - how-to/fit-your-data.md
      - how-to/fit-the-agents.md
      - how-to/fit-summaries.md
      - how-to/compare-policies.md
      - how-to/eradication.md
      - how-to/cluster-sweep.md
      - how-to/app.md
      - how-to/from-mesa.md
  - Reference:
      - reference/conventions.md
      - reference/individuals.md
      - reference/interventions.md
      - reference/copies.md
      - reference/schedulers.md
      - reference/what-runs-where.md
      - reference/space-and-networks.md
      - reference/cities.md
      - reference/results.md
      - reference/equations.md
      - reference/calibration.md
      - reference/case-files.md
      - reference/population-data.md
      - reference/command-line.md
      - reference/stored-formats.md
      - reference/papers.md
      - reference/speed.md
      - reference/limits.md
      - reference/machines.md
      - reference/api.md
  - architecture.md
