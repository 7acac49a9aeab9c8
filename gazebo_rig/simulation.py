"""Gazebo, the bridge and the localizer as running processes, and the controls of that world."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rclpy
from geometry_msgs.msg import TransformStamped, Twist
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from tf2_msgs.msg import TFMessage
from transforms3d.euler import euler2quat

from gazebo_rig.installation import Gazebo
from gazebo_rig.recording import LATCHED, Recording
from gazebo_rig.robots import BASE_FRAME, BRIDGE, FOLDER, Robot
from kalman_localization.errors import InputError
from kalman_localization.inputs.parameter_file import format_value
from kalman_localization.localization.se2 import Pose
from kalman_localization.ros.demo.processes import (
    Child,
    NodeProcess,
    claimed,
    keep_dds_on_this_machine,
    spare_domains,
)

_PATIENCE = 120.0
"""Seconds by the wall clock before a wait fails. A first start compiles Gazebo's shaders."""
_SECONDS_TO_FIND_ITSELF = 30.0
_SERVICE_TIMEOUT_MS = "20000"


class Simulation:
    """Messages are received only while one of its methods waits."""

    def __init__(
        self, gazebo: Gazebo, robot: Robot, node: Node, isolation: dict[str, str], logs: Path
    ) -> None:
        self.node, self.recording = node, Recording(node)
        self.children: list[Child] = []
        self._gazebo, self._robot, self._isolation, self._logs = gazebo, robot, isolation, logs
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._commands = node.create_publisher(Twist, "/cmd_vel", 10)
        node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(_mounts(robot))

    @property
    def true_pose(self) -> Pose:
        """Where Gazebo has the robot."""
        return self.recording.truth[-1].pose

    def start(self, stack: ExitStack, window: bool) -> None:
        """Return once the node publishes poses. The stack ends every process."""
        robot, gz = self._robot, [str(self._gazebo.command), "sim"]
        for_gazebo = self._gazebo.environment() | self._isolation
        ours = os.environ | self._isolation | {"PYTHONPATH": str(FOLDER.parent)}

        def start(name: str, command: list[str], environment: dict[str, str]) -> Child:
            return stack.enter_context(
                Child(name, command, self._logs / f"{name}.log", environment)
            )

        arguments = [
            "--ros-args",
            "--params-file",
            str(robot.parameters),
            "-p",
            "use_sim_time:=true",
        ]
        arguments += ["-p", f"map_file:={format_value(str(robot.map))}"]
        node = NodeProcess("localization_node", arguments, self._logs / "localizer.log", ours)
        self.children.append(stack.enter_context(node))
        libraries = os.pathsep.join(
            filter(None, [ours.get("LD_LIBRARY_PATH"), for_gazebo["LD_LIBRARY_PATH"]])
        )
        bridge = [sys.executable, "-m", "gazebo_rig.bridge", str(BRIDGE)]
        self.children.append(start("bridge", bridge, ours | {"LD_LIBRARY_PATH": libraries}))
        if robot.detector:
            detector = [sys.executable, "-m", "gazebo_rig.tag_detector"]
            detector += [str(robot.detector[key]) for key in ("family", "size")]
            self.children.append(start("detector", detector, ours))
        server = [*gz, "-r", "-s", "--headless-rendering", str(robot.world)]
        self.children.append(start("gazebo", server, for_gazebo))
        if window:  # Closing it does not end the run.
            start("window", [*gz, "-g"], for_gazebo)
        self.wait(lambda: bool(self.recording.truth), "Gazebo's first message")
        self.wait(lambda: self._commands.get_subscription_count() > 0, "the bridge")
        self.run_until(
            lambda: bool(self.recording.estimates), _SECONDS_TO_FIND_ITSELF, "the first pose"
        )

    def command(self, speed: float, turn_rate: float) -> None:
        """Set the velocity, which holds until the next command."""
        twist = Twist()
        twist.linear.x, twist.angular.z = float(speed), float(turn_rate)
        self._commands.publish(twist)

    def run_for(self, seconds: float) -> None:
        """Let this much simulated time pass."""
        end = self.recording.now + seconds
        while (now := self.recording.now) < end:
            self.wait(lambda: self.recording.now != now, "Gazebo's clock")

    def run_until(self, condition: Callable[[], bool], seconds: float, what: str) -> None:
        """Let simulated time pass until the condition holds, and fail after `seconds` of it."""
        end = self.recording.now + seconds
        while not condition():
            if self.recording.now > end:
                raise InputError(f"waited {seconds:g} simulated seconds in vain for {what}")
            self.run_for(0.05)

    def wait(self, condition: Callable[[], bool], what: str) -> None:
        """Receive until the condition holds. It fails at once if a process has ended."""
        end = time.monotonic() + _PATIENCE
        while not condition():
            for child in self.children:
                child.check_alive()
            if time.monotonic() > end:
                raise InputError(f"waited {_PATIENCE:g} s in vain for {what}")
            self._executor.spin_once(timeout_sec=0.05)

    def teleport(self, pose: Pose) -> None:
        """Carry the robot, which its odometry does not notice."""
        turn = f"z: {math.sin(pose.yaw / 2)}, w: {math.cos(pose.yaw / 2)}"
        request = f'name: "robot", position: {{x: {pose.x}, y: {pose.y}}}, orientation: {{{turn}}}'
        self._call("set_pose", "gz.msgs.Pose", request)

    def pause(self, seconds: float) -> None:
        """Stop the world for this long by the wall clock."""
        self._call("control", "gz.msgs.WorldControl", "pause: true")
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > end, "the end of the pause")
        self._call("control", "gz.msgs.WorldControl", "pause: false")

    def reset(self) -> None:
        """Put the world back to its start, and its clock to zero."""
        heard = len(self.recording.truth) - 1
        self._call("control", "gz.msgs.WorldControl", "reset: {all: true}")
        truth = self.recording.truth
        self.wait(lambda: truth[-1].stamp < truth[heard].stamp > self.recording.now, "the reset")

    def _call(self, service: str, request_type: str, request: str) -> None:
        command = [str(self._gazebo.command), "service", "--req", request]
        command += ["--service", f"/world/{self._robot.world_name}/{service}"]
        command += ["--reqtype", request_type, "--reptype", "gz.msgs.Boolean"]
        command += ["--timeout", _SERVICE_TIMEOUT_MS]
        environment = self._gazebo.environment() | self._isolation
        with subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ) as call:
            self.wait(lambda: call.poll() is not None, f"Gazebo's service {service}")
            if "true" not in (answer := call.communicate()[0]):
                raise InputError(f"Gazebo's service {service} failed: {answer.strip()}")


@contextmanager
def simulating(
    gazebo: Gazebo, robot: Robot, logs: Path, window: bool = False
) -> Iterator[Simulation]:
    """A running simulation, on a DDS domain and a Gazebo partition of its own, on loopback."""
    keep_dds_on_this_machine()
    os.environ.pop("GZ_RELAY", None)
    with ExitStack() as stack:
        domain = stack.enter_context(claimed(spare_domains()))
        isolation = {
            "ROS_DOMAIN_ID": str(domain),
            "GZ_IP": "127.0.0.1",
            "GZ_PARTITION": f"kalman_localization_{os.getpid()}_{domain}",
        }
        context = rclpy.Context()
        context.init(args=[], domain_id=domain)
        stack.callback(context.try_shutdown)
        node = rclpy.create_node("gazebo_rig", context=context, start_parameter_services=False)
        stack.callback(node.destroy_node)
        simulation = Simulation(gazebo, robot, node, isolation, logs)
        simulation.start(stack, window)
        yield simulation


def _mounts(robot: Robot) -> TFMessage:
    message = TFMessage()
    for frame, (x, y, z, *angles) in robot.mounts.items():
        mount = TransformStamped(child_frame_id=frame)
        mount.header.frame_id = BASE_FRAME
        place, turn = mount.transform.translation, mount.transform.rotation
        place.x, place.y, place.z = float(x), float(y), float(z)
        turn.w, turn.x, turn.y, turn.z = euler2quat(*angles).tolist()
        message.transforms.append(mount)
    return message
