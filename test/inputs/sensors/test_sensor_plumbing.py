import math

import pytest
from support import messages
from support.rig import Bench, Robot, sensor

from kalman_localization.inputs.diagnostics.graph import Publisher
from kalman_localization.inputs.map_file import read_map
from kalman_localization.localization.beacons import BeaconMap

TAGS = sensor(type="tf2_msgs/msg/TFMessage", mount__z=0.5)


def run(bench, message, topic="beacons", seconds=12):
    """`message` takes the seconds since the start."""
    for step in range(1, 4 * seconds + 1):
        bench.tick(100 + step / 4)
        bench.send(message(step / 4), topic)
    return bench.check().message


def tag(child, point, t, parent="camera_optical"):
    return messages.tf(messages.link(parent, child, point, stamp=100 + t))


def test_tag_frames_with_a_prefix_name_it():
    bench = Bench(TAGS)
    said = run(bench, lambda t: tag(f"tag_{1 + int(t) % 2}", (0, 0, 1 + t), t, "cam"), "/tf")
    assert "tag_1, tag_2" in said and 'beacons.id_prefix to "tag_"' in said
    assert "No messages" not in said
    assert bench.pipeline.cures() == {"beacons.id_prefix": "tag_"}


def test_numbered_wheels_are_no_tags_and_a_busy_tf_is_not_silent():
    bench = Bench(TAGS)

    def wheel(t):
        return tag("wheel_1", (0, 0.2, 0), t, "base_link")

    assert run(bench, wheel, "/tf").endswith("so far are: wheel_1 in base_link")
    assert not bench.pipeline.cures()
    bench = Bench(TAGS)
    bench.send(tag("tag36h11:1", (1, 0, 0), 0), "/tf")
    assert run(bench, wheel, "/tf") == "Messages arrive, but they hold no beacons"


@pytest.mark.parametrize(
    ("point", "height", "accused"),
    [
        (lambda t: (1.0, -0.3, 7 - t / 2), math.nan, True),
        (lambda t: (1.0, -0.3, 4.0), 0.8, True),
        (lambda t: (3 - t / 2, 0.1, 3.0), math.nan, False),
        (lambda t: (0.1, 3 - t / 2, 3.0), 3.5, False),
        (lambda t: (0.1, 0.0, 3.0), math.nan, False),
    ],
    ids=["ahead", "ahead and parked", "up", "up with heights", "up and parked"],
)
@pytest.mark.parametrize("frame", ["camera_optical", "camera"])
def test_an_optical_frame_needs_its_rotation_unless_it_looks_up(point, height, accused, frame):
    bench = Bench(TAGS, BeaconMap(["1"], [(0, 0)], [height]))
    assert ("is optical" in run(bench, lambda t: tag("1", point(t), t, frame), "/tf")) == accused
    cured = Bench(TAGS | bench.pipeline.cures())
    (scan,) = cured.send(tag("1", (0.0, 0.0, 2.0), 0, frame), "/tf")
    assert (scan.ranges[0], scan.height) == pytest.approx((2.0 * accused, 0.5), abs=1e-5)


@pytest.mark.parametrize("offset", [0.5, 4.0, -5.0, -99.0, 3e8])
def test_another_clock_names_time_offset_with_its_value(offset):
    bench = Bench(sensor(time_offset=0.1))
    said = run(bench, lambda t: messages.cloud(100 + t + offset, range=[1.0]))
    assert f"beacons.time_offset to {offset:.3f}" in said and "use_sim_time" not in said
    assert bench.pipeline.cures() == {"beacons.time_offset": offset}


@pytest.mark.parametrize("odometry_latency", [0.0, 1.0])
@pytest.mark.parametrize("latency", [0.0, 1.5])
def test_latency_is_no_other_clock(latency, odometry_latency):
    bench = Bench()
    for step in range(10, 40):
        bench.tick(100 + step / 4 - odometry_latency)
        bench.now = 100 + step / 4
        bench.send(messages.odometry(bench.now - odometry_latency, (0, 0, 0)), "odom")
        bench.send(messages.cloud(bench.now - latency, range=[1.0]))
    assert not bench.pipeline.cures()


def test_a_drifting_clock_is_cured_by_arrival_time():
    bench = Bench()
    said = run(bench, lambda t: messages.cloud(103 + 1.02 * t, range=[1.0]))
    assert "+1.200 s a minute" in said and "use_arrival_time" in said
    robot = Robot(bench.pipeline.cures())
    robot.drive(3, lambda: messages.cloud(1.02 * robot.time, **robot.sightings()))
    assert not robot.faults() and robot.error < 0.05


def test_odometry_alone_on_another_clock_is_no_case_for_use_sim_time():
    robot = Robot()
    robot.clock_offset = 1e6
    faults = robot.drive(2, lambda: messages.cloud(robot.time + 1e6, **robot.sightings())).faults()
    assert "use_sim_time" not in str(faults)
    assert "synchronize" in faults["odometry"] and "time_offset" in faults["sensor beacons"]


def test_another_type_in_the_graph_names_both():
    bench = Bench()
    bench.pipeline.set_graph({"beacons": [Publisher("/lidar", "sensor_msgs/msg/LaserScan")]})
    assert "LaserScan, not sensor_msgs/msg/PointCloud2" in bench.check().message
    assert bench.pipeline.cures() == {"beacons.type": "sensor_msgs/msg/LaserScan"}


@pytest.mark.parametrize("bearing", [math.nan, 0.1])
def test_a_height_column_is_named_and_is_a_fault_for_bare_ranges(bearing, tmp_path, caplog):
    (tmp_path / "map.csv").write_text("id,x,y,height,note\n1,0,0,3,door\n")
    bench = Bench(beacons=read_map(tmp_path / "map.csv"))
    assert "not used: 'height', 'note'" in caplog.text
    said = run(bench, lambda t: messages.cloud(100 + t, range=[1.0], bearing=[bearing]), seconds=1)
    assert ("column height is not used" in said) == math.isnan(bearing)
    assert bench.check().values["unused map columns"] == "height, note"
