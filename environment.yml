# conda env create --file environment.yml
# A test keeps this list in step with pyproject.toml.
name: hdspectra
channels: [conda-forge, bioconda, nodefaults]
dependencies:
  - python>=3.11
  - jinja2>=3.1
  - jsonschema>=4.20
  - lazy-loader>=0.4
  - matplotlib>=3.8
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - psutil>=5.9
  - pyarrow>=15
  - pyyaml>=6
  - rich>=13
  - scipy>=1.15
  - seaborn>=0.13
  - snakemake>=9.27
  - threadpoolctl>=3.5
  - typer>=0.15
  - xlrd>=2
  - pytest>=8
  - pip
  - pip:
      - --editable .[cluster]
