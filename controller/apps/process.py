"""What `ryu-manager` was, with its arguments. gevent has patched the process before this is imported."""

import importlib.machinery
import importlib.util
import logging
import os
import signal
import sys
import traceback
from contextlib import redirect_stderr
from io import StringIO
from itertools import pairwise
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import gevent
import gevent.event

from wanlab.common.errors import InputError
from wanlab.common.ryu_modules import in_os_ken, stock_name
from wanlab.controller.apps import testbed_channel
from wanlab.controller.apps.green import use_green_threads

_STOPPING_SECONDS = 0.2
"""For an application's own threads, many of which never end."""


def main() -> None:
    use_green_threads()
    from wanlab.controller.apps.watchdog import Watchdog

    if descriptor := os.environ.pop(testbed_channel.VARIABLE, None):
        testbed_channel.connection = Connection(int(descriptor))
    names, stopping = [each for each in sys.argv[1:] if each.endswith(".py")], gevent.event.Event()
    watchdog = Watchdog([Path(each).absolute() for each in names], testbed_channel.tell)
    try:
        manager = _start(_applications_asked_for())
    except BaseException as error:
        if not isinstance(error, InputError | SystemExit):
            traceback.print_exc()
        testbed_channel.tell("fault", watchdog.in_words(error))
        os._exit(1)
    for number in (signal.SIGINT, signal.SIGTERM):
        gevent.signal_handler(number, stopping.set)
    watchdog.watch(stopping)
    _close(manager)


def _applications_asked_for() -> list[str]:
    from os_ken import cfg, log
    from os_ken.controller import controller  # noqa: F401 - these three have options
    from os_ken.topology import switches  # noqa: F401

    from wanlab.controller.apps import rest  # noqa: F401
    from wanlab.controller.apps.as_in_ryu import stand_in_for_ryu

    options, arguments = cfg.CONF, sys.argv[1:]
    options.register_cli_opts(
        [
            cfg.MultiStrOpt("app", positional=True, default=[], required=False),
            cfg.ListOpt("app-lists", default=[]),
            *(cfg.StrOpt(each) for each in ("user-flags", "pid-file")),
            cfg.BoolOpt("enable-debugger"),
        ]
    )
    options.set_default("observe_links", True)  # it matters only to those that import ryu.topology
    folders = [
        Path(each).absolute().parent for each in arguments if each.endswith(".py") and Path(each).exists()
    ]
    stand_in_for_ryu(folders or [Path.cwd()])
    sys.path += map(str, dict.fromkeys([*folders, Path.cwd()]))
    for flag, file in pairwise(arguments):
        if flag == "--user-flags":
            _imported(Path(file).absolute())
    try:
        with redirect_stderr(usage := StringIO()):
            options(args=arguments, prog="ryu-manager", project="ryu", default_config_files=[])
    except SystemExit:
        raise InputError(usage.getvalue().rpartition("error: ")[2].strip()) from None
    except (cfg.ConfigFilesNotFoundError, ValueError) as error:
        raise InputError(str(error)) from None
    options.register_cli_opt, options.register_cli_opts = options.register_opt, options.register_opts
    log.init_log()
    if not options.verbose:
        logging.getLogger("os_ken.base.app_manager").setLevel(logging.WARNING)
    return [*options.app_lists, *options.app]


def _start(applications: list[str]) -> Any:
    from os_ken.base.app_manager import AppManager
    from os_ken.ofproto import ofproto_protocol

    from wanlab.controller.apps import rest
    from wanlab.controller.apps.as_in_ryu import required
    from wanlab.controller.apps.port_status import join_port_statuses
    from wanlab.controller.apps.refusals import Refusals

    manager, names = AppManager.get_instance(), list(map(_module_of, applications))
    for given, name in zip(applications, names, strict=True):
        if (kind := manager.load_app(name)) is None:
            if not given.endswith(".py"):
                continue
            raise InputError(f"{Path(given).name} defines no subclass of RyuApp")
        common = ofproto_protocol._supported_versions
        if not common & set(kind.OFP_VERSIONS or common):
            raise InputError(
                f"{Path(given).name} has no OpenFlow version in common with the other applications"
            )
        ofproto_protocol.set_app_supported_versions(kind.OFP_VERSIONS or common)
    manager.load_apps([*names, *dict.fromkeys(required)])
    if "os_ken.controller.ofp_handler" not in manager.applications_cls:
        manager.load_apps(["os_ken.controller.ofp_handler"])
    contexts = manager.create_contexts()
    manager.instantiate(Refusals)
    manager.instantiate_apps(**contexts)
    join_port_statuses(manager.applications["ofp_event"])
    rest.start_service(manager)
    return manager


def _close(manager: Any) -> None:
    """Each application first handles the events that are waiting for it."""
    applications = list(manager.applications.values())
    gevent.joinall([gevent.spawn(each.stop) for each in applications], _STOPPING_SECONDS)
    for each in dict.fromkeys([*applications, *manager.contexts.values()]):
        try:
            if not type(each).__module__.startswith("os_ken.topology"):  # it would finish its round of probes
                getattr(each, "close", lambda: None)()
        except Exception:
            logging.getLogger("os_ken").exception("close() failed")


def _module_of(application: str) -> str:
    if Path(application).is_file():
        return _imported(Path(application).absolute())
    name = f"os_ken.app.{stock}" if (stock := stock_name(application)) else in_os_ken(application)
    return importlib.import_module(name).__name__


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
