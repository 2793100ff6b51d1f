"""Size limits. They lie far above real use, and keep a wrong file from exhausting the machine."""

MAX_FILE_BYTES = 1024**3
MAX_SETTINGS_BYTES = 1024**2
MAX_UNPACKED_WORKBOOK_BYTES = 256 * 1024**2
MAX_UNPACKED_RINEX_BYTES = 4 * 1024**3
MAX_ARCHIVE_BYTES = 1024**3
MAX_ARCHIVE_FILES = 2_000
MAX_UPLOAD_BYTES = 500 * 1024**2
MAX_UPLOAD_FILES = 2_000
MAX_FILES = 20_000
MAX_CONTROL_POINTS = 2_000
MAX_ALIGNMENT_METRES = 1_000_000
MAX_DESIGN_FILES = 100
MAX_DRAWING_BYTES = 100 * 1024**2
MAX_DRAWING_OBJECTS = 500_000
MAX_BLOCK_DEPTH = 32
MAX_LIST_ROWS = 1_000_000
MAX_SURFACE_FACES = 2_000_000
MAX_ERECTION_POINTS = 50_000
MAX_COLUMNS = 200
MAX_LINE_CHARACTERS = 10_000

# Beyond this many, one file's bad records are counted instead of listed.
MAX_LISTED_RECORDS = 200

# No coordinate or length on Earth is larger, zone prefixes and millimetres included.
MAX_MAGNITUDE = 1e11
# Metres. Coordinates this large are a map grid's, and do not land on a site by chance.
MAP_GRID_SIZED = 100_000.0
# In metres. No staff is longer than the first, so a larger reading is a slip. A reading to be set
# out must fit the second, which is the staff that a crew usually has.
LONGEST_STAFF = 8.0
USUAL_STAFF = 5.0

# Metres: a tolerance that no residual exceeds.
NO_TOLERANCE = 1e6
