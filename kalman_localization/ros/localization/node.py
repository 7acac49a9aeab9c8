"""The localization node's lifecycle, parameters and services."""

from collections.abc import Callable
from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from std_srvs.srv import Empty, Trigger

from kalman_localization.errors import InputError
from kalman_localization.inputs.common.checks import check
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.settings import Settings
from kalman_localization.ros.localization.broadcaster import HAS_TF
from kalman_localization.ros.localization.command_line import CommandLine
from kalman_localization.ros.localization.declarations import Declarations
from kalman_localization.ros.localization.health import Health
from kalman_localization.ros.localization.inbox import Inbox
from kalman_localization.ros.localization.periodic import PeriodicTasks
from kalman_localization.ros.localization.runtime import Runtime

DIAGNOSTICS_PERIOD = 0.5


class LocalizationNode(LifecycleNode):
    """Configuring opens a `Runtime`, activating lets it localize, and cleaning up closes it."""

    def __init__(self, command_line: CommandLine) -> None:
        super().__init__(
            "kalman_localization", automatically_declare_parameters_from_overrides=True
        )
        self._runtime: Runtime | None = None
        self._configure_error = ""
        self._declarations = Declarations(self, command_line, self._apply)
        unused = command_line.unused_files
        self._file_checks = [check("parameters", [], {}, unused)] if unused else []
        self._health = Health(self)
        self._tasks = PeriodicTasks()
        self._tasks.every(DIAGNOSTICS_PERIOD, self._report)
        self.create_service(Empty, "reinitialize_global_localization", self._relocalize)
        self.create_service(Trigger, "reload_map", partial(self._trigger, "reloaded", _reload_map))
        self.create_service(Trigger, "save_map", partial(self._trigger, "saved", Runtime.save_map))
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_state, service.callback)
        self._inbox = Inbox(self)

    def start(self) -> None:
        """Become active, unless told to wait. Raises InputError if that cannot be done."""
        for warning in self._declarations.warnings:
            self.get_logger().warning(warning)
        self._health.log(self._file_checks)  # At once, since the defaults may not even configure.
        if not HAS_TF:
            self.get_logger().warning("tf2_msgs cannot be imported, so TF is neither read nor sent")
        if self._declarations.settings.autostart:
            self._open_runtime()
            self.trigger_configure()
            self.trigger_activate()

    def work(self) -> None:
        """Do what is due, then wait a moment for messages and handle them."""
        timeout = self._tasks.run_due()
        ready = self._inbox.wait(timeout)
        if ready and self._runtime:
            self._inbox.deliver(ready, self._runtime.receive, self._runtime.pipeline.shed)

    def close_runtime(self) -> None:
        """Save the state, and stop listening."""
        if self._runtime:
            self._runtime.close()
            self._runtime = None

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self._open_runtime()
        except InputError as error:
            self._configure_error = str(error)
            self.get_logger().error(self._configure_error)
            return TransitionCallbackReturn.FAILURE
        self._configure_error = ""
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._set_active(True)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._set_active(False)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.close_runtime()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def _open_runtime(self) -> None:
        if self._runtime is None:
            self._runtime = Runtime(self, self._declarations.settings, self._inbox, self._tasks)

    def _set_active(self, active: bool) -> TransitionCallbackReturn:
        assert self._runtime is not None
        self._runtime.set_active(active)
        return TransitionCallbackReturn.SUCCESS

    def _apply(self, settings: Settings, asked: list[str], not_live: list[str]) -> None:
        if self._runtime:
            self._runtime.reconfigure(settings, asked, not_live)

    def _report(self) -> None:
        now = self._inbox.now()
        if self._runtime and self._runtime.active:
            checks = self._runtime.checks(now)
        elif self._configure_error:
            checks = [
                check("localization", [Finding.NOT_CONFIGURED], {}, problem=self._configure_error)
            ]
        else:
            checks = [check("localization", [Finding.NOT_ACTIVE], {})]
        self._health.report(checks + self._file_checks, now)

    def _change_state(self, handler: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        """Before Kilted, rclpy raises on a request that is out of turn, and sends no answer."""
        try:
            return handler(request, response)
        except RuntimeError as error:
            self.get_logger().error(f"The transition is not possible in this state: {error}")
            response.success = False
            return response

    def _relocalize(self, _: Any, response: Any) -> Any:
        if self._runtime:
            self._runtime.pipeline.localizer.relocalize()
        return response

    def _trigger(self, done: str, act: Callable[[Runtime], str], _: Any, response: Any) -> Any:
        try:
            if self._runtime is None:
                raise InputError("the node is not configured")
            response.message = act(self._runtime)
            response.success = True
        except InputError as error:
            response.message = str(error)
            self.get_logger().error(f"The map was not {done}: {error}")
        return response


def _reload_map(runtime: Runtime) -> str:
    return runtime.load_map(runtime.pipeline.settings)
