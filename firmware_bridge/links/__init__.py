"""The links that carry the bytes: serial ports and Bluetooth LE."""
