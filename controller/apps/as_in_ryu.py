"""What Ryu 4.34 has, and os-ken has dropped or changed."""

import sys
import time
from pathlib import Path
from types import ModuleType
from typing import Any

from os_ken import app as stock
from os_ken.base import app_manager
from os_ken.lib import hub
from os_ken.topology import event, switches

from wanlab.common.ryu_modules import Alias, call_os_ken_ryu, in_os_ken, stock_folders

_UNANSWERED_PROBES = 5
required: list[str] = []
"""The applications that others have asked for."""


def stand_in_for_ryu(folders: list[Path]) -> None:
    """`folders` hold the user's files."""

    def ours_or_the_users(name: str) -> str | None:
        example = name.removeprefix("os_ken.app.")
        if example == "wsgi":
            return "wanlab.controller.apps.rest"
        # Ryu's examples import one another, and people keep them in one folder. But no file extends itself.
        is_loading = getattr(getattr(sys.modules.get(example), "__spec__", None), "_initializing", False)
        is_beside = any((each / f"{example}.py").is_file() for each in folders)
        return example if is_beside and not is_loading else None

    last_resort = {"os_ken.app.simple_switch_13": "wanlab.controller.apps.learning_switch"}
    sys.meta_path[:] = [
        Alias("os_ken.app", ours_or_the_users),
        *sys.meta_path,
        Alias("os_ken.app", last_resort.get),
    ]
    call_os_ken_ryu()
    _add_modules()
    # A project may have been kept in a folder of its own within ryu/app.
    stock.__path__ += map(str, (*stock_folders(), *folders, *(each.parent for each in folders)))
    switches.Switches.LINK_LLDP_DROP, switches.Switches.link_loop = _UNANSWERED_PROBES, _forget_silent_links
    # os-ken's own finds its caller by counting frames, which an alias throws off.
    app_manager.require_app = lambda name, api_style=False: required.append(in_os_ken(name))


def _add_modules() -> None:
    """Ryu's own dependency, as far as applications call it beside `hub`; and what they call to start themselves."""
    threads = {"sleep": hub.sleep, "spawn": hub.spawn, "spawn_n": hub.spawn, "spawn_after": hub.spawn_after}
    modules: dict[str, dict[str, Any]] = {
        "eventlet": threads | {"monkey_patch": lambda **_: None, "Timeout": hub.Timeout, "Queue": hub.Queue},
        "eventlet.greenthread": threads,
        "os_ken.cmd": {},
        "os_ken.cmd.manager": {"main": lambda *_, **__: None},
    }
    for name, contents in modules.items():
        sys.modules[name] = module = ModuleType(name)
        vars(module).update(contents, __path__=[])
        if parent := name.rpartition(".")[0]:
            setattr(sys.modules[parent], name.rpartition(".")[2], module)


def _forget_silent_links(discovery: Any) -> None:
    """Probes go out of twenty ports a second. On a large network a link is silent only because its turn is to come."""
    links, ports = discovery.links, discovery.ports
    while discovery.is_active:
        discovery.link_event.clear()
        too_old = time.time() - discovery.LINK_TIMEOUT
        lost = [
            link
            for link, heard_at in links.items()
            if heard_at < too_old
            and link.src in ports
            and ports[link.src].lldp_dropped() > discovery.LINK_LLDP_DROP
        ]
        for link in lost:
            if link in links:
                links.link_down(link)
                discovery.send_event_to_observers(event.EventLinkDelete(link))
        for back in {switches.Link(link.dst, link.src) for link in lost}.difference(lost):
            links.rev_link_set_timestamp(back, too_old)
            if back.src in ports:
                ports.move_front(back.src)
                discovery.lldp_event.set()
        discovery.link_event.wait(timeout=discovery.TIMEOUT_CHECK_PERIOD)
