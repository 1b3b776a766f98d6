site_name: wanlab
site_dir: build/site
use_directory_urls: false  # so that it can be read from the disk
theme: {name: mkdocs, highlightjs: false}
strict: true
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
nav:
  - index.md
  - Using: [running.md, experiments.md, formats.md, parallel-links.md, together.md, vm.md]
  - Methods: [schemes.md, ospf.md, measurement.md, papers.md, results.md]
  - Your own code: [python.md, applications.md, mininet.md, differences.md, reference.md, architecture.md]
  - teaching.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.venv/sources]
          options: {show_source: false, show_root_toc_entry: false, heading_level: 3, show_if_no_docstring: true, separate_signature: false}
