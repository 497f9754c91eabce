site_name: epidb
site_description: Versioned epidemic data, nightly forecasts and reports
use_directory_urls: false  # the pages also open from their folder; searching needs a server
exclude_docs: scripts/
hooks: [docs/scripts/equations.py]
extra_css: [manual.css]

theme:
  name: material
  font: false  # or each page would ask Google for one
  palette: { primary: blue grey, accent: blue }
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

validation:
  nav: { omitted_files: warn }
  links: { anchors: warn, unrecognized_links: warn }

markdown_extensions:
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.imports]
          options:
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start:
      - index.md
      - how-it-works.md
      - glossary.md
  - Tutorials:
      - Spreadsheet to report: tutorials/spreadsheet.md
      - A new outbreak: tutorials/outbreak.md
      - Beds and what-ifs: tutorials/planning.md
      - US forecasts to a hub: tutorials/hub.md
      - Write a model: tutorials/model.md
  - How to:
      - Load your own tables: tables.md
      - Check and edit a plan: plans.md
      - Load a line list: line-lists.md
      - Work in Python: python.md
      - Set alerts: alerts.md
      - See what was expected: expected.md
      - Submit to a hub: hubs.md
      - Compare with other teams: other-teams.md
      - Ask what if: what-ifs.md
      - Run the papers' scenarios: studies.md
      - Run it every night: operations.md
      - add-a-source.md
      - add-a-model.md
  - Data and results:
      - data.md
      - publishers.md
      - Checks on releases: release-checks.md
      - signals.md
      - runs.md
      - nowcasts.md
      - changes.md
      - situations.md
      - Checks on forecasts: checks.md
      - outlook.md
      - totals.md
      - events.md
      - drivers.md
      - beds.md
      - reports.md
      - report-files.md
  - Models:
      - Overview: models/README.md
      - Preparation: models/preparation.md
      - Diseases: models/diseases.md
      - ensemble: models/ensemble.md
      - Statistical models: models/statistical.md
      - outbreak: models/outbreak.md
      - renewal: models/renewal.md
      - baseline: models/baseline.md
      - sir and suir: models/suir.md
      - seird: models/seird.md
      - saiuhr: models/saiuhr.md
      - seaiuhr: models/seaiuhr.md
      - eakf: models/eakf.md
      - rt: models/rt.md
      - fatality: models/fatality.md
  - Reference:
      - commands.md
      - sql.md
      - cookbook.md
      - api.md
      - benchmarks.md
      - development.md
