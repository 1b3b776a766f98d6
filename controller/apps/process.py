"""The process of a user's applications: what `ryu-manager` was. gevent has patched it before this is imported."""

import importlib.machinery
import importlib.util
import logging
import os
import sys
import traceback
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from wanlab.controller.apps.green import use_green_threads


def main() -> None:
    """Its arguments are the channel's descriptor, the port, the number of switches, and the files."""
    use_green_threads()
    from wanlab.controller.apps import testbed_channel
    from wanlab.controller.apps.watchdog import Watchdog

    (descriptor, port, switches), files = map(int, sys.argv[1:4]), [Path(each) for each in sys.argv[4:]]
    del sys.argv[1:]
    testbed_channel.connection = channel = Connection(descriptor)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    logging.getLogger("os_ken.base.app_manager").setLevel(logging.WARNING)
    watchdog = Watchdog(files, lambda words: channel.send(("fault", words)))
    try:
        _start(files, port, switches, channel)
    except BaseException as error:
        traceback.print_exc()
        channel.send(("fault", watchdog.in_words(error)))
        os._exit(1)
    watchdog.watch()


def _start(files: list[Path], port: int, switches: int, channel: Connection) -> None:
    from os_ken import cfg
    from os_ken.base.app_manager import AppManager
    from os_ken.ofproto import ofproto_protocol

    from wanlab.controller.apps.alias import stand_in_for_ryu
    from wanlab.controller.apps.port_status import join_port_statuses
    from wanlab.controller.apps.switch_watch import SwitchWatch

    folders, manager = [file.parent for file in files], AppManager.get_instance()
    required = stand_in_for_ryu(folders)
    sys.path += map(str, folders)
    names = [_imported(file) for file in files]
    for file, name in zip(files, names, strict=True):
        if (kind := manager.load_app(name)) is None:
            raise TypeError(f"{file.name} defines no subclass of RyuApp")
        if (
            not set(kind.OFP_VERSIONS or ofproto_protocol._supported_versions)
            & ofproto_protocol._supported_versions
        ):
            raise TypeError(f"{file.name} has no OpenFlow version in common with the other applications")
        ofproto_protocol.set_app_supported_versions(kind.OFP_VERSIONS or ofproto_protocol._supported_versions)
    manager.load_apps([*names, *dict.fromkeys(required)])
    if "os_ken.controller.ofp_handler" not in manager.applications_cls:
        manager.load_apps(["os_ken.controller.ofp_handler"])
    cfg.CONF.set_override("ofp_listen_host", "127.0.0.1")
    cfg.CONF.set_override("ofp_tcp_listen_port", port)
    if "os_ken.topology.switches" in sys.modules:
        cfg.CONF.set_override("observe_links", True)
    contexts = manager.create_contexts()
    manager.instantiate(SwitchWatch, switches, lambda: channel.send(("ready", None)))
    manager.instantiate_apps(**contexts)
    join_port_statuses(manager.applications["ofp_event"])


def _imported(file: Path) -> str:
    """Under its own name, by which the others may import it, unless that is taken."""
    name = file.stem if file.stem.isidentifier() else f"application_{len(sys.modules)}"
    found = importlib.util.find_spec(name)
    if not found or found.origin != str(file):
        name = f"application_{len(sys.modules)}"
        loader = importlib.machinery.SourceFileLoader(name, str(file))
        spec: Any = importlib.util.spec_from_loader(name, loader)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        loader.exec_module(sys.modules[name])
    importlib.import_module(name)
    return name
