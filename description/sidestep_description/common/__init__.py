"""What every package needs: errors, messages, users' files and shared memory."""

from sidestep_description.common.arrays import Array
from sidestep_description.common.errors import InputError, suggest
from sidestep_description.common.folders import (
    bundled_folder,
    cache_folder,
    cache_home,
    is_writable,
    write_whole,
)
from sidestep_description.common.headings import seconds, split_unit, time_columns, unit_size
from sidestep_description.common.inputs import is_input, note_input, noting_inputs
from sidestep_description.common.messages import (
    MAX_OBSTACLE_POINTS,
    MAX_SPACE_CELLS,
    MAX_SPACE_DISTANCE,
    Camera,
    DepthFrame,
    Distortion,
    Obstacles,
    Space,
)
from sidestep_description.common.plugin_link import MEMORY, Channel
from sidestep_description.common.processes import die_with_parent
from sidestep_description.common.safe_yaml import parse_yaml
from sidestep_description.common.shared_memory import (
    Arena,
    Bell,
    ReopenedArena,
    Ring,
    TripleBuffer,
    Word,
    memory_file,
)
from sidestep_description.common.tables import Sheet, Table
from sidestep_description.common.textfiles import (
    MAX_TABLE_BYTES,
    MAX_YAML_BYTES,
    csv_safe,
    read_sheet,
    read_table,
    read_text,
    read_yaml,
    read_yaml_documents,
)

__all__ = [
    "MAX_OBSTACLE_POINTS",
    "MAX_SPACE_CELLS",
    "MAX_SPACE_DISTANCE",
    "MAX_TABLE_BYTES",
    "MAX_YAML_BYTES",
    "MEMORY",
    "Arena",
    "Array",
    "Bell",
    "Camera",
    "Channel",
    "DepthFrame",
    "Distortion",
    "InputError",
    "Obstacles",
    "ReopenedArena",
    "Ring",
    "Sheet",
    "Space",
    "Table",
    "TripleBuffer",
    "Word",
    "bundled_folder",
    "cache_folder",
    "cache_home",
    "csv_safe",
    "die_with_parent",
    "is_input",
    "is_writable",
    "memory_file",
    "note_input",
    "noting_inputs",
    "parse_yaml",
    "read_sheet",
    "read_table",
    "read_text",
    "read_yaml",
    "read_yaml_documents",
    "seconds",
    "split_unit",
    "suggest",
    "time_columns",
    "unit_size",
    "write_whole",
]
