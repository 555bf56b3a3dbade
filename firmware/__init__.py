"""Builds exported models for ARM processors, and runs them under QEMU. For the tests and the benchmarks."""
