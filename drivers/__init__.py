"""Serial drivers and simulators, which turn bytes into readings. Private to pycnolab."""
