"""Chunks that are out of order are read by time, and laps stay laps."""

import random

import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from support import bags

KIND = "std_msgs/msg/String"
TENTH = 10**8
CHUNK_SIZE = 2**20


def chunk(first, last):
    """Two topics at 10 Hz, between times in tenths of a second."""
    return [(topic, time * TENTH) for time in range(first, last) for topic in ("/a", "/b")]


def ros1(path, chunks):
    with rosbag1.Writer(path) as writer:
        write(writer, get_typestore(Stores.ROS1_NOETIC), chunks)


def mcap(path, chunks):
    with rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin.MCAP) as writer:
        write(writer, get_typestore(Stores.ROS2_JAZZY), chunks)


def write(writer, store, chunks):
    """A message as large as a chunk makes the writer start the next."""
    links = {}
    for messages in chunks:
        for left, (topic, time) in enumerate(messages, 1 - len(messages)):
            if topic not in links:
                links[topic] = writer.add_connection(topic, KIND, typestore=store)
            writer.write(links[topic], time, bytes(8 if left else CHUNK_SIZE + 1))


def replayed(record, tmp_path, chunks):
    record(tmp_path / "run.bag", chunks)
    messages, warnings = bags.read_back(tmp_path / "run.bag")
    assert not warnings
    return [(topic, time) for topic, _, time, _ in messages]


@pytest.mark.parametrize("record", [ros1, mcap])
@pytest.mark.parametrize("length", [4, 50])
def test_shuffled_chunks_are_read_by_time(tmp_path, record, length):
    chunks = [chunk(start, start + length) for start in range(1000, 1000 + 8 * length, length)]
    shuffled = random.Random(1).sample(chunks, len(chunks))
    assert replayed(record, tmp_path, shuffled) == chunk(1000, 1000 + 8 * length)


@pytest.mark.parametrize("record", [ros1, mcap])
@pytest.mark.parametrize(
    "chunks",
    [
        [chunk(100, 150), chunk(150, 200)] * 2,
        [chunk(start, start + 3) for start in [*range(100, 121, 3), *range(101, 122, 3)]],
        [chunk(100, 150), chunk(150, 200) + chunk(0, 20), chunk(20, 70)],
        [chunk(1000, 1050), chunk(1050, 1100), chunk(0, 50)],
    ],
    ids=["a loop", "in short chunks", "a reset within a chunk", "to before the recording"],
)
def test_laps_stay_in_the_order_of_the_file(tmp_path, record, chunks):
    assert replayed(record, tmp_path, chunks) == [each for part in chunks for each in part]
