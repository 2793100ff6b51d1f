"""Results as the bytes of files. Nothing here touches the disk."""
