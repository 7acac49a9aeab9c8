"""Parameter names that belong to others, and so are not misspellings of ours."""

_ROS = frozenset({"use_sim_time", "start_type_description_service"})
_ROS_GROUPS = ("qos_overrides.",)

NAV2_UNUSED = frozenset(
    {
        *(f"alpha{number}" for number in range(1, 6)),
        "always_reset_initial_pose",
        "beam_skip_distance",
        "beam_skip_error_threshold",
        "beam_skip_threshold",
        "bond_disable_heartbeat_timeout",
        "bond_heartbeat_period",
        "do_beamskip",
        "first_map_only",
        "freespace_downsampling",
        "lambda_short",
        "laser_likelihood_max_dist",
        "laser_max_range",
        "laser_min_range",
        "laser_model_type",
        "map_topic",
        "max_beams",
        "max_particles",
        "min_particles",
        "pf_err",
        "pf_z",
        "recovery_alpha_fast",
        "recovery_alpha_slow",
        "resample_interval",
        "robot_model_type",
        "scan_topic",
        "sigma_hit",
        "update_min_a",
        "update_min_d",
        "z_hit",
        "z_max",
        "z_rand",
        "z_short",
    }
)
"""AMCL's parameters that mean nothing here. A section copied from a Nav2 file may keep them."""


def is_foreign(name: str) -> bool:
    """Whether ROS or Nav2 owns this name."""
    return name in _ROS or name in NAV2_UNUSED or name.startswith(_ROS_GROUPS)
