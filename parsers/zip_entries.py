"""What every reader of a zip archive takes from it."""

import zipfile

# Others give no bound on what one read unpacks.
BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def file_entries(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """By name, without folders or the notes that macOS adds."""
    entries = [
        entry
        for entry in archive.infolist()
        if not entry.is_dir() and not entry.filename.startswith("__MACOSX/")
    ]
    return sorted(entries, key=lambda entry: entry.filename)
