# conda env create --file environment.yml
# A test keeps this list in step with pyproject.toml.
name: hdspectra
channels: [conda-forge]
dependencies:
  - python>=3.11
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
  - matplotlib>=3.10.7
  - narwhals>=2
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - psutil>=5.9.4
  - pyarrow>=17
  - pylatexenc>=2.10
  - pymatreader>=1.1
  - pyyaml>=6.0.1
  - rich>=13
  - ruamel.yaml>=0.18
  - scipy>=1.16
  - tabulate>=0.10
  - threadpoolctl>=3.5
  - typer>=0.18
  - xlrd>=2.0.1
  - pytest>=8
  # Snakemake is not on conda-forge, so pip installs it with the project. It needs immutables,
  # which pip would have to compile on Python 3.14.
  - immutables
  - pip
  - pip:
      - --editable .[cluster]
