"""Tags among the frames on /tf."""

from kalman_localization.inputs.common.checks import listed
from kalman_localization.inputs.tags.id_prefix import best_prefix, sighted
from kalman_localization.offline.init.draft import Draft
from kalman_localization.offline.init.robot import Robot, decode
from kalman_localization.offline.init.samples import Topic
from kalman_localization.offline.init.sensors.candidate import Candidate


def find_tags(topic: Topic, robot: Robot, draft: Draft) -> list[Candidate]:
    """One sensor for each of the robot's cameras."""
    source = robot.source({"type": topic.type})
    readings, prefix, names = decode(source, [topic]), "", list[str]()
    if frames := sighted(source.other_frames):
        # Numbered frames that the map lacks are still worth reporting, with their ids.
        prefix, names = best_prefix(frames, robot.beacons)
        if not names and not readings:
            prefix, names = best_prefix(frames, None)
    if prefix:
        readings = decode(robot.source({"type": topic.type, "id_prefix": prefix}), [topic])
    cameras, found = sorted({reading.frame for _, reading in readings}), []
    for camera in cameras:
        if robot.is_on_another_robot(camera):
            draft.left_out[f"the tags that {camera} sees"] = "TF has that frame on another robot"
            continue
        candidate = Candidate(name="camera", topics=[topic])
        candidate.set("type", topic.type, "The tags are published as frames on /tf.")
        if prefix:
            candidate.set("id_prefix", prefix, f"The frames have names like {listed(names[:3])}.")
        if len(cameras) > 1:
            candidate.set("frame_id", camera)
        found.append(candidate)
    return found
