# For conda and Binder. Conda supplies Python alone; the pinned requirements come from pip.
name: machrep
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
