"""Stands in for `ryu.app.wsgi`, by which applications offer REST calls. It has no WebSocket."""

import inspect
from collections.abc import Callable
from typing import Any

import webob
from gevent.pywsgi import WSGIServer
from routes import Mapper
from webob import Request as Request

PORT = 8080


class Response(webob.Response):
    def __init__(self, *arguments: Any, charset: str = "UTF-8", **keywords: Any) -> None:
        super().__init__(*arguments, charset=charset, **keywords)


def route(name: str, path: str, methods: Any = None, requirements: Any = None) -> Callable[[Any], Any]:
    def mark(method: Any) -> Any:
        method.offered_at = name, path, {"method": methods} if methods else {}, requirements or {}
        return method

    return mark


class ControllerBase:
    def __init__(self, req: Any, link: Any, data: Any, **_: Any) -> None:
        self.req, self.link, self.data = req, link, data


class WSGIApplication:
    def __init__(self) -> None:
        self.mapper = Mapper()
        self.registory: dict[str, Any] = {}
        """Each controller's data, under Ryu's spelling."""
        WSGIServer(("127.0.0.1", PORT), self._answer, log=None).start()

    def register(self, controller: type, data: Any = None) -> None:
        self.registory[controller.__name__] = data
        for action, method in inspect.getmembers(controller, lambda each: hasattr(each, "offered_at")):
            name, path, conditions, requirements = method.offered_at
            where = {"controller": controller, "action": action}
            self.mapper.connect(name, path, conditions=conditions, requirements=requirements, **where)

    def _answer(self, environ: dict[str, Any], start_response: Any) -> Any:
        request, found = Request(environ), self.mapper.match(environ=environ)
        if not found:
            return Response(status=404)(environ, start_response)
        controller, action = found.pop("controller"), found.pop("action")
        answer = getattr(controller(request, None, self.registory.get(controller.__name__)), action)(
            request, **found
        )
        return (answer if callable(answer) else Response(answer or ""))(environ, start_response)
