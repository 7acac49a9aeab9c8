from pathlib import Path

import numpy as np
import pytest
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from kalman_localization.errors import InputError
from kalman_localization.offline.bags.deserializer import Deserializer
from kalman_localization.offline.bags.storage.records import Channel

RELEASES = [store for store in Stores if store.name.startswith("ROS2")]
RANGING = "uwb/msg/Ranging"
RANGING_DATA = b"\0\1\0\0" + (7).to_bytes(4, "little")


def deserializer(type_name, definition="", encoding="cdr"):
    return Deserializer(Path("bag"), Channel("/topic", type_name, encoding, definition))


def filled(store, description):
    """A value for any field, with one element in each sequence of messages."""
    kind, detail = description
    if kind == Nodetype.NAME:
        return store.types[detail](*(filled(store, d) for _, d in store.fielddefs[detail][1]))
    if kind == Nodetype.BASE:
        return {"string": "text", "bool": True}.get(detail[0], 3)
    element, _ = detail
    return [filled(store, element)] if element[0] == Nodetype.NAME else np.ones(2, element[1][0])


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("kind", ["sensor_msgs/msg/Range", "visualization_msgs/msg/MarkerArray"])
def test_types_that_changed_between_releases_need_no_definition(release, kind):
    store = get_typestore(release)
    data = bytes(store.serialize_cdr(filled(store, (Nodetype.NAME, kind)), kind))
    assert store.serialize_cdr(deserializer(kind)(data), kind) == data


def test_embedded_msg_definition():
    assert deserializer(RANGING, "int32 anchor\r\n")(RANGING_DATA).anchor == 7


def test_embedded_idl_definition():
    idl = "module uwb { module msg { struct Ranging { int32 anchor; }; }; };"
    assert deserializer(RANGING, f"{'=' * 80}\nIDL: {RANGING}\n{idl}")(RANGING_DATA).anchor == 7


def test_incomplete_definition_of_a_standard_type_is_replaced():
    assert deserializer("std_msgs/msg/Int32", "missing/Type data")(RANGING_DATA).data == 7


def test_custom_type_comes_from_the_sourced_workspace(tmp_path, monkeypatch):
    sources = {"Ranging": "int32 anchor", "Rangings": "std_msgs/Header header\nRanging[] all"}
    store = get_typestore(Stores.ROS2_HUMBLE)
    (tmp_path / "share/uwb/msg").mkdir(parents=True)
    for name, text in sources.items():
        (tmp_path / f"share/uwb/msg/{name}.msg").write_text(text)
        store.register(get_types_from_msg(text, f"uwb/msg/{name}"))
    kind = "uwb/msg/Rangings"
    data = bytes(store.serialize_cdr(filled(store, (Nodetype.NAME, kind)), kind))

    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)
    with pytest.raises(InputError, match=f"/topic: .* no usable definition of {kind}"):
        deserializer(kind)
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path / 'other'}:{tmp_path}")
    assert deserializer(kind)(data).all[0].anchor == 3


@pytest.mark.parametrize("data", [b"", b"\0\1\0\0\1", RANGING_DATA * 2, b"\x28\xb5\x2f\xfdxx"])
def test_bad_data_gives_no_message(data):
    assert deserializer(RANGING, "int32 anchor")(data) is None


def test_foreign_encoding_is_named():
    with pytest.raises(InputError, match="protobuf"):
        deserializer(RANGING, encoding="protobuf")
