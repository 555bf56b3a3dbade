"""Runs a session on a live source in the background, as `capedge stream` does."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

from capedge.session.runner import Session
from capedge.session.settings import Settings
from capedge.sinks.base import Sink
from firmware_bridge.events import Notice, Status


class Shown(Sink):
    def __init__(self, session):
        self.offer, self.info, self.beats, self.said, self.signal_s = session.offer, None, [], "", 0.0
        self.link = None

    def start(self, info):
        self.info = info

    def write(self, update):
        self.beats += update.result.beats
        self.signal_s += len(update.raw) / update.rate_hz

    def tell(self, event):
        self.said += f"{event.text}\n" if isinstance(event, Notice) else ""
        self.link = event if isinstance(event, Status) else self.link


@contextmanager
def streaming(source, *sinks, **settings):
    session = Session(Settings(**settings))
    shown = Shown(session)
    with ExitStack() as stack, source, ThreadPoolExecutor(1) as pool:
        opened = [stack.enter_context(closing(sink)) for sink in sinks]
        running = pool.submit(session.run, source, [*opened, shown], source.send)
        try:
            yield shown
        finally:
            source.stop()
            running.result()
