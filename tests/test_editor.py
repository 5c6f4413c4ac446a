"""The language server, over its real protocol, and the TextMate grammar."""

import json
import subprocess

import pytest
from support import BEAM, REL, ROOT

from relstudy.dsl.keywords import MEMBERS, STATEMENTS


def test_the_grammar_knows_every_keyword():
    grammar = json.dumps(json.loads((ROOT / "editors/vscode/syntaxes/rel.tmLanguage.json").read_text("utf-8")))
    assert [word for word in (*STATEMENTS, *MEMBERS) if word not in grammar] == []


def test_diagnostics_completion_and_hover(folder):
    pytest.importorskip("pygls", reason="needs the lsp extra")
    document = {"uri": (folder / "s.rel").as_uri()}
    with subprocess.Popen([*REL, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:

        def send(method, parameters, **more):
            body = json.dumps({"jsonrpc": "2.0", "method": method, "params": parameters, **more}).encode()
            server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
            server.stdin.flush()

        def receive():
            headers = b"".join(iter(server.stdout.readline, b"\r\n"))
            return json.loads(server.stdout.read(int(headers.split()[1])))

        def ask(method, line, character):
            send(
                f"textDocument/{method}",
                {"textDocument": document, "position": {"line": line, "character": character}},
                id=2,
            )
            return receive()["result"]

        try:
            send("initialize", {"capabilities": {}, "processId": None}, id=1)
            assert receive()["result"]["capabilities"]["hoverProvider"]
            text = BEAM + "run form on bending\nlet a = Fy\nexpect bending.form."
            send("textDocument/didOpen", {"textDocument": document | {"languageId": "rel", "version": 1, "text": text}})
            problem = receive()["params"]["diagnostics"][0]
            assert "did you mean `fy`" in problem["message"]
            assert problem["range"]["start"] == {"line": 9, "character": 8}
            assert {"beta", "alpha"} <= {item["label"] for item in ask("completion", 10, 20)}
            assert "Yield strength" in ask("hover", 7, 17)["contents"]["value"]
        finally:
            server.kill()
