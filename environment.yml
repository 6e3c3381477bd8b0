# The HDL tools. `./run` installs this list; with conda, use `conda env create -f environment.yml`.
name: goldcell
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - verilator=5.052
  - iverilog=13_0
  - yosys=0.69
  - cxx-compiler
  - make
  - pip
  - ccache
  - zlib
  - lz4-c
