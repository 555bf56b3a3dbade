"""Keeps a run's findings, and gives them the form that the summary and every other view show."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args

from capedge.beats.findings import BY_DEFAULT
from firmware_bridge.events import Finding, FindingKind

_MOST_OF_A_KIND = 30
_BY_WEIGHT = get_args(FindingKind)


class Findings:
    """Each once. One that is told again takes its own place, since it may now say what else could be."""

    def __init__(self) -> None:
        self._kept: dict[Finding, Finding] = {}

    def add(self, finding: Finding) -> None:
        if finding in self._kept or sum(each.kind == finding.kind for each in self._kept) < _MOST_OF_A_KIND:
            self._kept[finding] = finding

    def withdraw(self, about: str) -> None:
        self._kept = {key: each for key, each in self._kept.items() if each.about != about}

    def __iter__(self) -> Iterator[Finding]:
        return iter(self._kept.values())


def by_weight(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(dict.fromkeys(findings), key=lambda each: _BY_WEIGHT.index(each.kind)))


def as_dict(finding: Finding) -> dict[str, Any]:
    return {
        "kind": finding.kind,
        "about": finding.about,
        "text": finding.text,
        "basis": finding.basis or None,
        "flag": finding.flag or None,
        "otherwise": finding.otherwise and dict(finding.otherwise),
    }


def is_assumed(finding: Mapping[str, Any]) -> bool:
    return bool(finding["kind"] == "assumption" or finding["basis"] == BY_DEFAULT)


def topics(findings: Iterable[Finding]) -> dict[str, list[str]]:
    """What is assumed and what is contradicted, for where a beat goes on alone. Empty if nothing is."""
    found: dict[str, dict[str, None]] = {}
    for each in findings:
        if each.kind != "caution":
            found.setdefault(f"{each.kind}s", {})[each.about] = None
    return {name: list(abouts) for name, abouts in found.items()}
