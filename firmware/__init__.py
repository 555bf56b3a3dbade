"""Builds exported models for ARM and RISC-V, and runs them in emulators. For the tests and the benchmarks."""
