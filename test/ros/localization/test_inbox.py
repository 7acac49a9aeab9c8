"""A backlog, built up on real DDS by not reading it."""

import time

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import Int32

from kalman_localization.ros.localization.inbox import MAX_WAIT_NS, Inbox


@pytest.mark.parametrize(
    ("wait", "kept"), [(0.0, [0, 1, 2, 3, 4, 5]), (MAX_WAIT_NS / 1e9, [0, 2, 4, 5])]
)
def test_a_backlog_keeps_its_order_and_loses_only_stale_scans(wire, monkeypatch, wait, kept):
    if not wait:
        monkeypatch.setattr("kalman_localization.ros.localization.inbox.MAX_WAIT_NS", 10**12)
    inbox = Inbox(wire.node)
    topics = ["odom", "scan"]
    inbox.listen(inbox.route(topic, "std_msgs/msg/Int32", topic == "scan") for topic in topics)
    publishers = [wire.node.create_publisher(Int32, topic, 10) for topic in topics]
    wire.wait(lambda: all(publisher.get_subscription_count() for publisher in publishers))
    for number in range(6):
        publishers[number % 2].publish(Int32(data=number))
    time.sleep(wait + 0.1)

    received, shed = [], []
    ready = inbox.subscriptions[:1]  # As if the scans came in just after the wait ended.
    inbox.deliver(ready, lambda _, message, __: received.append(message), shed.append)
    assert [message.data for message in received] == kept
    assert shed == ["scan"] * (6 - len(kept))


def test_an_initial_pose_that_both_subscriptions_get_counts_once(wire):
    inbox = Inbox(wire.node)
    inbox.listen([inbox.route("initialpose", "geometry_msgs/msg/PoseWithCovarianceStamped", False)])
    publisher = wire.node.create_publisher(PoseWithCovarianceStamped, "initialpose", 10)
    wire.wait(lambda: publisher.get_subscription_count() == 2)
    for _ in range(2):
        publisher.publish(PoseWithCovarianceStamped())
    time.sleep(0.1)

    received = []
    inbox.deliver(inbox.subscriptions, lambda *letter: received.append(letter), pytest.fail)
    assert len(received) == 2
