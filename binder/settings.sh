# Read at build time and at launch. numba's cache is tied to a processor, and Binder builds on one machine
# and runs on another, so both compile for AVX2, which every cloud processor has.
export NUMBA_CPU_NAME=haswell
export NUMBA_CPU_FEATURES=
