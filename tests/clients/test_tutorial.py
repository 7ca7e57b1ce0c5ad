"""Follows docs/tutorial.md to its end, with the binary in $CONFED."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).parents[2]
USUAL_ADDRESS = "127.0.0.1:7878"


class Tutorial(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        shutil.copytree(ROOT / "ontologies", self.folder / "ontologies")
        binaries = Path(os.environ["CONFED"]).resolve().parent
        self.options = {
            "cwd": self.folder,
            "env": {**os.environ, "PATH": f"{binaries}{os.pathsep}{os.environ['PATH']}", "no_proxy": "*"},
            "stdout": subprocess.PIPE,
            "text": True,
        }
        self.address = None

    def run_block(self, program, text):
        """A block that ends in `confed serve` starts the server that later ones talk to."""
        script, serve, flags = text.partition("confed serve")
        if USUAL_ADDRESS in script:
            script = script.replace(USUAL_ADDRESS, self.address)
        printed = subprocess.run([*program, "-c", script], check=True, **self.options).stdout
        if serve:
            command = [*serve.split(), *flags.split(), "--bind", "127.0.0.1:0", "--log-level", "warn"]
            server = self.enterContext(subprocess.Popen(command, **self.options))
            self.addCleanup(server.kill)
            self.address = server.stdout.readline().strip().removeprefix("listening on http://")
        return printed

    def test_each_step_prints_what_the_page_shows(self):
        programs, printed, checked = {"sh": ["bash", "-e"], "python": [sys.executable]}, None, []
        page = (ROOT / "docs/tutorial.md").read_text()
        for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
            if language == "output":
                self.assertEqual(printed[1], text)
                checked.append(printed[0])
            else:
                printed = language, self.run_block(programs[language], text)
        self.assertIn("python", checked)
