"""A transmission-line model of the arteries, and a seeded population of people to put through it."""

from quantize.simulator.people import Person
from quantize.simulator.population import simulate_pairs, simulate_subject, simulate_subjects
from quantize.simulator.storage import load_pairs, save_population
from quantize.simulator.subject import Subject

__all__ = [
    "Person",
    "Subject",
    "load_pairs",
    "save_population",
    "simulate_pairs",
    "simulate_subject",
    "simulate_subjects",
]
