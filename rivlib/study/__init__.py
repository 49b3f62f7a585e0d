"""What the four notebooks for your own river share: files in, a verdict, and files out.

The arguments are those notebooks' parameters, as papermill delivers them: ``2018`` may stand for
a name, and ``"false"`` for False. All that is displayed is plain text, and names no folder.
"""

from rivlib.study._study import Study

__all__ = ["Study"]
