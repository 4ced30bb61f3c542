"""Opens a Dispatcher. `import covey` stays quick, and the warm worker starts while numpy loads."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..settings import Settings

if TYPE_CHECKING:
    from .dispatcher import Dispatcher


def open_dispatcher(settings: Settings) -> Dispatcher:
    from .warm import Warm

    warm = Warm(settings.seed)
    try:
        from .dispatcher import Dispatcher

        return Dispatcher(settings, warm)
    except BaseException:
        warm.close()
        raise
