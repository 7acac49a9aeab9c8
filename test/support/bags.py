"""A short simulated run as a bag, and that bag recorded again in other formats."""

import sqlite3
from contextlib import closing

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from kalman_localization.inputs.map_file import write_map
from kalman_localization.inputs.parameter_file import write_parameters
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.bags.writer import BagWriter
from kalman_localization.simulation.scenario import OdometryModel, Scenario, SensorModel
from kalman_localization.simulation.simulator import OdometryEvent, Simulation

SIMULATION = Simulation(
    Scenario(
        seed=3,
        duration=12.0,
        arena=10.0,
        beacon_count=10,
        odometry=OdometryModel(rate=10.0),
        sensors=(SensorModel(rate=5.0),),
    )
)
POSES = 121


def write_events(writer, namespace=""):
    for event in SIMULATION.events():
        if isinstance(event, OdometryEvent):
            writer.odometry(f"{namespace}/odom", event.stamp, event.pose, event.twist)
            writer.pose(f"{namespace}/truth", event.stamp, event.truth)
        else:
            writer.scan(f"{namespace}/beacons", "sensor", event.scan, event.arrival)


def write_run(path, storage="mcap", namespace=""):
    with BagWriter(path, storage) as writer:
        write_events(writer, namespace)
    return path


def write_settings(folder, changes=None):
    """The map and a parameter file for the run. A change to None leaves a parameter out."""
    write_map(folder / "map.csv", SIMULATION.beacons)
    values = {
        "map_file": str(folder / "map.csv"),
        "set_initial_pose": True,
        **{f"initial_pose.{key}": value for key, value in SIMULATION.start._asdict().items()},
        "beacons.mount.x": 0.0,
    }
    write_parameters(folder / "params.yaml", values | (changes or {}))
    return folder / "params.yaml"


def messages_of(bag):
    """(topic, type, time, data) as rosbags' own reader gives them."""
    with rosbag2.Reader(bag) as reader:
        return [(c.topic, c.msgtype, time, bytes(data)) for c, time, data in reader.messages()]


def read_back(bag):
    """The same from our reader, and its warnings."""
    with BagReader(bag) as reader:
        records = reader.records(set(reader.counts))
        return [(c.topic, c.type, time, data) for c, time, data in records], reader.warnings


def record(path, messages, storage="MCAP", compression="NONE", store=None):
    """Write messages as a ROS 2 bag, and return its storage file. No data: only the topic."""
    store = store or get_typestore(Stores.ROS2_JAZZY)
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = {
            topic: writer.add_connection(topic, kind, typestore=store)
            for topic, kind in dict(message[:2] for message in messages).items()
        }
        for topic, _, time, data in messages:
            if data is not None:
                writer.write(connections[topic], time, data)
    return next(file for file in path.iterdir() if file.name != "metadata.yaml")


def record_ros1(path, messages, compression=None):
    ros1, ros2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_JAZZY)
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = 16_000
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    with writer:
        connections = {
            topic: writer.add_connection(topic, kind, typestore=ros1)
            for topic, kind in dict(message[:2] for message in messages).items()
        }
        for topic, kind, time, data in messages:
            writer.write(connections[topic], time, ros2.cdr_to_ros1(data, kind))
    return path


def strip_definitions(file):
    """Make a SQLite file as releases up to Humble wrote it."""
    with closing(sqlite3.connect(file)) as database:
        database.executescript(
            """
            DROP TABLE message_definitions; DROP TABLE metadata; DROP TABLE schema;
            CREATE TABLE old AS SELECT id, name, type, serialization_format FROM topics;
            DROP TABLE topics; ALTER TABLE old RENAME TO topics;
            """
        )
    return file


def cut(file, share):
    data = file.read_bytes()
    file.write_bytes(data[: int(len(data) * share)])
