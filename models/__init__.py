"""The shipped models, installed as the package `capedge_models`."""
