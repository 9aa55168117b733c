"""The engine, which starts, advances, corrects and verifies runs. It names no procedure."""
