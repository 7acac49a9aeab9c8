"""rosbag2's SQLite files, of any schema version."""

import shutil
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from kalman_localization.offline.bags.storage.records import Channel, Damage, Record
from kalman_localization.offline.bags.storage.sqlite_salvage import salvage_messages


def read(path: Path, wanted: Collection[str], channels: set[Channel]) -> Iterator[Record]:
    """The file's messages, as described for the package."""
    by_id: dict[int, Channel] = {}
    last_row = 0
    with ExitStack() as stack:
        try:
            database = _connect(path, stack)
            by_id = _channels(database)
            channels.update(by_id.values())
            # SQLite would read a last page that is only partly there as if it ended in zeros.
            if path.stat().st_size % database.execute("PRAGMA page_size").fetchone()[0]:
                raise sqlite3.DatabaseError(f"cut short at byte {path.stat().st_size:,}")
            for row, topic_id, time, data in _messages(database, by_id, wanted):
                if topic_id in by_id:
                    yield by_id[topic_id], time, data
                last_row = row
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            for row, topic_id, time, data in salvage_messages(path) if by_id else ():
                if row > last_row and (channel := by_id.get(topic_id)):
                    yield channel, time, data if channel.topic in wanted else b""
            raise Damage(f"damaged ({error})") from error


def _connect(path: Path, stack: ExitStack) -> sqlite3.Connection:
    """Open the database without writing to it or beside it."""
    logs = [log for end in ("-wal", "-journal") if (log := Path(f"{path}{end}")).exists()]
    if any(log.stat().st_size for log in logs):
        # A crash left rows in a log, which SQLite can only apply by writing: let it have a copy.
        folder = Path(stack.enter_context(TemporaryDirectory()))
        for file in (path, *logs):
            shutil.copyfile(file, folder / file.name)
        address = (folder / path.name).as_uri()
    else:
        address = f"{path.absolute().as_uri()}?immutable=1&mode=ro"
    database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
    # This lets SQLite open a file that is shorter than its header says.
    database.execute("PRAGMA writable_schema = ON")
    return database


def _channels(database: sqlite3.Connection) -> dict[int, Channel]:
    definitions: dict[str, str] = {}
    with suppress(sqlite3.DatabaseError):  # Releases before Iron have no such table.
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions.update(database.execute(query))
    topics = database.execute("SELECT id, name, type, serialization_format FROM topics")
    return {
        topic_id: Channel.named(str(name), str(kind), str(encoding), definitions.get(kind, ""))
        for topic_id, name, kind, encoding in topics
    }


def _messages(
    database: sqlite3.Connection, by_id: dict[int, Channel], wanted: Collection[str]
) -> sqlite3.Cursor:
    ids = ",".join(str(key) for key, channel in by_id.items() if channel.topic in wanted)
    return database.execute(
        f"SELECT id, topic_id, timestamp, CASE WHEN topic_id IN ({ids}) THEN data ELSE x'' END "
        "FROM messages WHERE typeof(timestamp) = 'integer' AND typeof(data) = 'blob' ORDER BY id"
    )
