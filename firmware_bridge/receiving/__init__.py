"""From decoded packets to one evenly spaced signal. No I/O here: each call is told the time."""
