"""Lets numba load the kernels that were compiled into the image.

Left alone, numba ignores a cache in a folder that it cannot write to, and compiles at every start.
"""

from numba.core.caching import InTreeCacheLocator


class ImageCache(InTreeCacheLocator):
    def ensure_cache_path(self) -> None:
        """Python made the folder when the package was installed, and only the build writes to it."""

    def get_source_stamp(self) -> str:
        """An image's files never change, though packing its layers may round their times."""
        return "image"
