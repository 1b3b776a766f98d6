site_name: wanlab
site_dir: build/site
use_directory_urls: false  # so that it can be read from the disk
theme: {name: mkdocs, highlightjs: false}
strict: true
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
nav:
  - index.md
  - Learning: [tutorials/first-experiment.md, tutorials/failure-study.md, tutorials/failover.md, concepts.md]
  - Using: [installing.md, vm.md, running.md, shell.md, troubleshooting.md]
  - Experiments: [experiments.md, keys.md, formats.md, schemes.md, parallel-links.md, ospf.md, together.md]
  - Results: [result-folder.md, columns.md, measurement.md, methods.md, results.md, papers.md]
  - Your own code: [python.md, applications.md, mininet.md, differences.md, reference.md, architecture.md]
  - teaching.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.venv/sources]
          options: {show_source: false, show_root_toc_entry: false, heading_level: 3, show_if_no_docstring: true, separate_signature: false}
