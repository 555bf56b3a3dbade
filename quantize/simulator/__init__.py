"""A transmission-line model of the arteries, and a seeded population of people to put through it."""

from quantize.simulator.people import Person
from quantize.simulator.population import simulate_pairs, simulate_subject, simulate_subjects
from quantize.simulator.subject import Subject

__all__ = ["Person", "Subject", "simulate_pairs", "simulate_subject", "simulate_subjects"]
