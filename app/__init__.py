"""The paintqc service: a folder per capability."""

import sys

from app.moved import OldNames

sys.meta_path.append(OldNames())
