"""Skips a test when this machine lacks a program that it runs."""

import shutil

import pytest


def require_tools(*names):
    if missing := [name for name in names if shutil.which(name) is None]:
        pytest.skip(f"not installed: {', '.join(missing)}")
