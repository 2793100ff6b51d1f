"""Lets in only the browser that was given the token, and only from the app's own pages."""

import secrets
from dataclasses import dataclass

from flask import Response, request

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    # With "no-referrer", a browser would send "null" as a form's origin.
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_REFUSAL = (
    "This is setout, and it opens only at the address that it printed when it started.\n"
    "Це setout. Він відкривається лише за адресою, яку показав під час запуску.\n"
)


@dataclass(frozen=True)
class Guard:
    token: str
    port: int

    @property
    def cookie(self) -> str:
        """Cookies know no ports, and two apps may be open at once."""
        return f"setout-{self.port}"

    def refusal(self) -> Response | None:
        return None if self._is_allowed() else Response(_REFUSAL, 403, mimetype="text/plain")

    def finished(self, response: Response) -> Response:
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        response.headers.update(_HEADERS)
        if self._is_entering() and self._is_allowed():
            response.set_cookie(self.cookie, self.token, httponly=True, samesite="Strict")
        return response

    def _is_allowed(self) -> bool:
        # Another name for this address is how a web page would reach it through its own DNS.
        host = request.headers.get("Host", "")
        ports = (f":{self.port}", *([""] if self.port == 80 else []))
        if host not in [name + port for name in ("127.0.0.1", "localhost") for port in ports]:
            return False
        origin = request.headers.get("Origin")
        only_reads = request.method in ("GET", "HEAD")
        if origin != f"http://{host}" and not (origin is None and only_reads):
            return False
        if self._is_entering():
            return True
        # A page on another port of this computer is the same site, and so has the cookie sent.
        if request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
            return False
        return self._is_token(request.cookies.get(self.cookie))

    def _is_entering(self) -> bool:
        is_first_page = request.path == "/" and request.method in ("GET", "HEAD")
        return is_first_page and self._is_token(request.args.get("token"))

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self.token.encode())
