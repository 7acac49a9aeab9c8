"""Readers of bag storage files, from front to back.

rosbags' own readers need an intact index and sort by time. So they refuse what a crashed recorder
leaves, and shuffle together the laps of a run whose clock jumped back. These do neither.
They use an index only to put misplaced chunks in order.

Each module has `read(path, wanted, channels)`. It yields a `Record` for every message, with empty
data unless its topic is in `wanted`, adds each channel to `channels`, and raises `Damage` after
the last message that it could reach.
"""
