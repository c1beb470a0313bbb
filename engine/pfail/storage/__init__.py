"""Run folders: writing them, resuming them and reading them back."""

from pfail.storage.folder import Folder, digest, read_manifest
from pfail.storage.location import Location, Place, StorageError, locate
