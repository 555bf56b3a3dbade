"""The network as a TFLite file, and LiteRT as an engine."""
