"""Results as text, pictures and notebook cells. Each library loads only when it is used."""

from locinv_conic.display.progress import progress_line

__all__ = ["progress_line"]
