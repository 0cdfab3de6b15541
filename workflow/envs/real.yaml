# hdspectra.yaml, and the rivals on real panels.
channels: [conda-forge]
dependencies:
  - python=3.13
  - backports.zstd>=1.0
  - cattrs>=24.1
  - charset-normalizer>=3.4
  - filelock>=3.16
  - fsspec>=2026.1
  - h5py>=3.11
  - jinja2>=3.1
  - jsonschema>=4.20
  - lazy-loader>=0.4
  - markdown-it-py>=3
  - matplotlib-base=3.11.2
  - narwhals>=2
  - numpy=2.4.6
  - openpyxl>=3.1
  - pandas=3.0.6
  - psutil>=5.9.4
  - pyarrow>=17
  - pylatexenc>=2.10
  - pymatreader>=1.1
  - pyyaml>=6.0.1
  - rich>=13
  - ruamel.yaml>=0.18
  - scipy=1.17.1
  - tabulate>=0.10
  - threadpoolctl>=3.5
  - typer>=0.18
  - xlrd>=2.0.1
  - scikit-learn=1.9.1
  - pip>=23
  - pip: [arch==9.0.0, bvar==0.3.5]
variables:
  PYTHONPATH: .snakemake/package
