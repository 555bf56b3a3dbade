"""The commands that the build side adds to `capedge`, through entry points."""
