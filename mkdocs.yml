site_name: invscat
site_description: Count, spacing, polarization and resonance of an antenna array from its backscatter
# Plain file names, so that the built site also opens from disk.
use_directory_urls: false

theme:
  name: material
  font: false  # Otherwise every page asks an outside host for fonts.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

# Adds the pages outside docs/, executes the notebooks, and turns equations into MathML.
hooks: [scripts/site_hooks.py]
watch: [README.md, CONTRIBUTING.md, invscat, forward]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            # Docstrings describe only the arguments that need it, and some describe several in one line.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            extensions: [scripts/site_docstrings.py]
            filters: public
            inherited_members: true
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: {permalink: true, toc_depth: 3}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Identify an unknown antenna:
      - The guide: identify.md
      - "Tutorial: chamber files": chamber.md
      - "Tutorial: a failed element": turntable.md
      - "Tutorial: your own model": own-model.md
      - polarization.md
      - imaging.md
      - batches.md
      - custom.md
  - Check one against its design:
      - The guide: as-built.md
      - designs.md
  - Find a resonance:
      - The guide: resonances.md
  - Plan a measurement:
      - The guide: planning.md
      - calibration.md
      - simulation.md
      - studies.md
  - Help:
      - troubleshooting.md
      - limits.md
      - conventions.md
      - glossary.md
  - Method:
      - Overview: method.md
      - scenes.md
      - statistics.md
      - solver.md
      - sources.md
      - validation.md
      - performance.md
  - Reference:
      - reference.md
      - files.md
      - results.md
      - api/commands.md
      - API of invscat: api/invscat.md
      - API of its modules: api/modules.md
      - API of forward: api/forward.md
      - Example data: datasets/index.md
  - Contributing: CONTRIBUTING.md

not_in_nav: /datasets/*/index.md
