"""Stands in for `ryu.app.wsgi`, by which applications offer REST calls. It has no WebSocket."""

import inspect
import logging
from collections.abc import Callable
from typing import Any

import webob
import webob.exc
from gevent.pywsgi import WSGIServer
from os_ken import cfg
from routes import Mapper
from routes.util import URLGenerator
from webob import Request as Request

HEX_PATTERN, DIGIT_PATTERN = r"0x[0-9a-z]+", r"[1-9][0-9]*"
_LOG = logging.getLogger("os_ken.app.wsgi")

cfg.CONF.register_cli_opts(
    [cfg.StrOpt("wsapi-host", default="0.0.0.0"), cfg.IntOpt("wsapi-port", default=8080)]
)


class Response(webob.Response):
    def __init__(self, *arguments: Any, charset: str = "UTF-8", **keywords: Any) -> None:
        super().__init__(*arguments, charset=charset, **keywords)


def route(name: str, path: str, methods: Any = None, requirements: Any = None) -> Callable[[Any], Any]:
    def mark(method: Any) -> Any:
        method.offered_at = name, path, {"method": methods} if methods else {}, requirements or {}
        return method

    return mark


class ControllerBase:
    def __init__(self, req: Any, link: Any, data: Any, **config: Any) -> None:
        self.req, self.link, self.data, self.parent = req, link, data, None
        vars(self).update(config)

    def __call__(self, req: Any) -> Any:
        parts = {key: value for key, value in req.urlvars.items() if key != "controller"}
        getattr(self, "__before__", lambda: None)()
        return getattr(self, parts.pop("action", "index"))(req, **parts)


class WSGIApplication:
    def __init__(self, **config: Any) -> None:
        self.config, self.mapper = config, Mapper()
        self.registory: dict[str, Any] = {}
        """Each controller's data, under Ryu's spelling."""

    def register(self, controller: type, data: Any = None) -> None:
        self.registory[controller.__name__] = data
        for action, method in inspect.getmembers(controller, lambda each: hasattr(each, "offered_at")):
            name, path, conditions, requirements = method.offered_at
            where = {"controller": controller, "action": action}
            self.mapper.connect(name, path, conditions=conditions, requirements=requirements, **where)

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Any:
        try:
            answer = self._answer(Request(environ))
        except webob.exc.HTTPException as raised:
            answer = raised
        except Exception:
            _LOG.exception("a REST call failed")
            answer = webob.exc.HTTPInternalServerError()
        return (answer if callable(answer) else Response(answer or ""))(environ, start_response)

    def _answer(self, request: Any) -> Any:
        if not (found := self.mapper.match(environ=request.environ)):
            raise webob.exc.HTTPNotFound
        request.urlvars, kind = found, found["controller"]
        links = URLGenerator(self.mapper, request.environ)
        controller = kind(request, links, self.registory.get(kind.__name__), **self.config)
        controller.parent = self
        return controller(request)


def start_service(manager: Any) -> None:
    """This lets other threads run, so call it only once every application is made."""
    for context in manager.contexts.values():
        if isinstance(context, WSGIApplication):
            WSGIServer((cfg.CONF.wsapi_host, cfg.CONF.wsapi_port), context, log=None).start()
            return
