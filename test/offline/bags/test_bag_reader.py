import random
import shutil
import sqlite3
import struct
from contextlib import closing

import lz4.frame
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import bags

from kalman_localization.errors import InputError

STORAGES = ("MCAP", "SQLITE3")
SECOND = 10**9
NOISE = random.Random(0)


def numbered(times, topic="/a", size=40):
    """Messages that differ, in bytes that do not compress away."""
    return [(topic, "std_msgs/msg/String", time, b"\0\1" + NOISE.randbytes(size)) for time in times]


def interleaved(first, second):
    return [message for pair in zip(first, second, strict=True) for message in pair]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return bags.messages_of(bags.write_run(tmp_path_factory.mktemp("run") / "bag"))


@pytest.mark.parametrize("storage", STORAGES)
def test_equal_times_keep_their_order_across_chunks(tmp_path, storage):
    messages = interleaved(numbered([5] * 300, "/z", 5000), numbered([5] * 300, "/a", 5000))
    bags.record(tmp_path / "bag", messages, storage)
    assert bags.read_back(tmp_path / "bag") == (messages, [])


@pytest.mark.parametrize("storage", STORAGES)
def test_laps_follow_each_other_when_the_clock_jumps_back(tmp_path, storage):
    times = [t * SECOND for t in [*range(160, 200), *range(160, 200)]]
    messages = interleaved(numbered(times), numbered(times, "/b"))
    bags.record(tmp_path / "bag", messages, storage)
    assert bags.read_back(tmp_path / "bag")[0] == messages


def test_bag_written_topic_by_topic_is_merged_by_time(tmp_path):
    times = [t * SECOND for t in range(50)]
    scans, odometry = numbered(times, "/scan"), numbered(times, "/odom")
    bags.record(tmp_path / "bag", scans + odometry)
    assert bags.read_back(tmp_path / "bag")[0] == interleaved(scans, odometry)


def test_messages_written_slightly_out_of_order_are_sorted_within_their_lap(tmp_path):
    lap = [t * SECOND // 10 for t in (0, 3, 1, 2, 6, 4, 20, 19, 30)]
    first, second = numbered(lap), numbered(lap)
    bags.record(tmp_path / "bag", first + second)
    assert bags.read_back(tmp_path / "bag")[0] == sorted(first) + sorted(second)


@pytest.mark.parametrize("metadata", ["kept", "missing", "garbled"])
def test_split_bag_is_read_in_order_past_file_nine(tmp_path, metadata):
    bag = tmp_path / "bag"
    bag.mkdir()
    messages = numbered([7] * 12)
    names = [f"bag_{n}.mcap" for n in range(12)]
    for name, message in zip(names, messages, strict=True):
        bags.record(tmp_path / name, [message]).rename(bag / name)
    # Metadata of version 3, whose paths start with the folder.
    information = {"version": 3, "relative_file_paths": [f"bag/{name}" for name in names]}
    text = yaml.safe_dump({"rosbag2_bagfile_information": information})
    if metadata != "missing":
        (bag / "metadata.yaml").write_text(text if metadata == "kept" else "rosbag2_bagfile_i: [")
    read, warnings = bags.read_back(bag)
    assert read == messages
    assert len(warnings) == (metadata != "kept")


def test_missing_and_empty_parts_of_a_split_bag_are_named(tmp_path):
    messages = numbered(range(5))
    file = bags.record(tmp_path / "bag", messages)
    (tmp_path / "bag/empty.mcap").touch()
    information = {"version": 99, "relative_file_paths": ["gone.mcap", "empty.mcap", file.name]}
    metadata = yaml.safe_dump({"rosbag2_bagfile_information": information})
    (tmp_path / "bag/metadata.yaml").write_text(metadata)
    read, (gone, empty) = bags.read_back(tmp_path / "bag")
    assert read == messages
    assert "gone.mcap" in gone
    assert "empty.mcap: an empty file" in empty


@pytest.mark.parametrize("share", [0.3, 0.6, 0.95])
@pytest.mark.parametrize(
    ("storage", "compression", "size"),
    [
        ("MCAP", "NONE", 700),
        ("MCAP", "STORAGE", 700),
        ("MCAP", "FILE", 700),
        ("SQLITE3", "NONE", 700),
        ("SQLITE3", "NONE", 9000),  # Rows that overflow their page.
        ("SQLITE3", "FILE", 700),
    ],
)
def test_truncated_bag_is_read_up_to_the_damage(tmp_path, storage, compression, size, share):
    messages = numbered(range(3_000_000 // size), size=size)
    bags.cut(bags.record(tmp_path / "bag", messages, storage, compression), share)
    (tmp_path / "bag/metadata.yaml").unlink()
    read, warnings = bags.read_back(tmp_path / "bag")
    assert read == messages[: len(read)]
    assert len(read) / len(messages) == pytest.approx(share, abs=0.06)
    assert "metadata.yaml" in warnings[0]
    assert "using the messages that could be read" in warnings[1]


@pytest.mark.parametrize("compression", [None, "LZ4", "BZ2"])
def test_ros1_bag_without_its_index_is_read_up_to_the_damage(tmp_path, run, compression):
    file = bags.record_ros1(tmp_path / "run.bag.active", run, compression)
    whole, warnings = bags.read_back(file)
    assert [message[:3] for message in whole] == [message[:3] for message in run]
    assert not warnings
    bags.cut(file, 0.6)
    read, warnings = bags.read_back(file)
    assert read == whole[: len(read)]
    assert len(read) > 0.4 * len(whole)
    assert len(warnings) == 1


def test_mcap_that_ends_in_zeros_is_read_up_to_them(tmp_path):
    messages = numbered(range(3000), size=700)
    file = bags.record(tmp_path / "bag", messages)
    data = file.read_bytes()
    file.write_bytes(data[: len(data) // 4].ljust(len(data), b"\0"))
    read, (warning,) = bags.read_back(file)
    assert read[:-1] == messages[: len(read) - 1]  # The last one's data may be partly zeros.
    assert len(read) > 700
    assert "damaged in the record at byte" in warning


@pytest.mark.parametrize("chunked", [False, True])
def test_mcap_with_lz4_chunks_or_none(tmp_path, chunked):
    def record(opcode, *parts):
        return struct.pack("<BQ", opcode, len(b"".join(parts))) + b"".join(parts)

    def text(value):
        return struct.pack("<I", len(value)) + value

    body = record(3, b"\1\0", text(b"p/msg/T"), text(b"ros2msg"), text(b"int8 x"))
    body += record(4, b"\7\0\1\0", text(b"/t"), text(b"cdr"), text(b""))
    body += record(5, struct.pack("<HIQQ", 7, 0, 42, 41), b"data")
    if chunked:
        packed = lz4.frame.compress(body)
        head = struct.pack("<QQQI", 42, 42, len(body), 0)
        body = record(6, head, text(b"lz4"), struct.pack("<Q", len(packed)), packed)
    magic = b"\x89MCAP0\r\n"
    header, footer = record(1, text(b"ros2"), text(b"")), record(2, bytes(20))
    (tmp_path / "file").write_bytes(magic + header + body + footer + magic)
    assert bags.read_back(tmp_path / "file") == ([("/t", "p/msg/T", 42, b"data")], [])


def test_rows_left_in_the_write_ahead_log_are_read_and_the_bag_is_untouched(tmp_path):
    messages = numbered(range(20))
    file = bags.record(tmp_path / "bag", messages[:5], "SQLITE3")
    crashed = tmp_path / "crashed #1?"
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        insert = "INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)"
        database.executemany(insert, [message[2:] for message in messages[5:]])
        shutil.copytree(tmp_path / "bag", crashed)
    before = {path: path.read_bytes() for path in crashed.iterdir()}
    assert bags.read_back(crashed)[0] == messages
    assert {path: path.read_bytes() for path in crashed.iterdir()} == before


def test_sqlite_with_a_ruined_page_loses_only_that_page(tmp_path):
    messages = numbered(range(500), size=700)
    file = bags.record(tmp_path / "bag", messages, "SQLITE3")
    with file.open("r+b") as stream:
        stream.seek(40 * 4096)
        stream.write(bytes(4096))
    read, (warning,) = bags.read_back(file)
    assert read == [message for message in messages if message in read]
    assert 490 <= len(read) < 500
    assert "damaged" in warning


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such bag"),
        (b"", "an empty file"),
        (b"id,x,y\n", "not an MCAP, SQLite or ROS 1 bag file"),
        (b"\x89MCAP0\r\n", "cut short"),
        (b"SQLite format 3\0" + bytes(200), "damaged"),
        (b"#ROSBAG V2.0\nxx", "damaged"),
    ],
)
def test_what_is_no_bag_is_refused_by_name(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "run.mcap").write_bytes(content)
    with pytest.raises(InputError, match=rf"run\.mcap: {cause}"):
        bags.read_back(tmp_path / "run.mcap")


def test_folder_without_storage_files_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a bag"):
        bags.read_back(tmp_path)


@pytest.fixture(scope="module")
def intact_files(tmp_path_factory, run):
    folder = tmp_path_factory.mktemp("intact")
    files = [
        bags.record(folder / "a", run[:40]),
        bags.record(folder / "b", run[:40], compression="STORAGE"),
        bags.record(folder / "c", run[:40], "SQLITE3"),
        bags.record_ros1(folder / "d.bag", run[:40]),
    ]
    return folder, [file.read_bytes() for file in files]


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.integers(0, 3), st.randoms(use_true_random=True))
def test_any_corruption_gives_messages_or_one_clear_error(intact_files, which, chance):
    folder, contents = intact_files
    data = bytearray(contents[which])
    for _ in range(chance.choice([1, 10, 200])):
        data[chance.randrange(len(data))] = chance.randrange(256)
    (folder / "corrupt").write_bytes(data)
    try:
        assert all(isinstance(data, bytes) for *_, data in bags.read_back(folder / "corrupt")[0])
    except InputError as error:
        assert "corrupt: " in str(error)


def test_ros1_chunk_that_was_still_being_written_is_read(tmp_path, run):
    file = bags.record_ros1(tmp_path / "run.bag", run[:5])
    whole, _ = bags.read_back(file)
    data = bytearray(file.read_bytes())
    index_field = data.index(b"index_pos=") + 10
    data[index_field : index_field + 8] = bytes(8)
    chunk = 13 + 4096  # After the version line and the padded bag header.
    length_field = chunk + 4 + struct.unpack_from("<I", data, chunk)[0]
    (length,) = struct.unpack_from("<I", data, length_field)
    data[length_field : length_field + 4] = bytes(4)
    file.write_bytes(data[: length_field + 4 + length])
    read, (warning,) = bags.read_back(file)
    assert read == whole
    assert "cut short" in warning
