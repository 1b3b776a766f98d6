"""These read the Vagrantfile and boot nothing. docs/vm.md says what was tried in a real VM."""

import re
from pathlib import Path

from wanlab.experiments.shell.launch import USUAL_PORT

ROOT = Path(__file__).parents[1]
VAGRANTFILE = (ROOT / "Vagrantfile").read_text()


def test_shared_folders_need_no_kernel_module_and_no_server():
    folders = re.findall(r"\.synced_folder .*", VAGRANTFILE)
    # Vagrant shares /vagrant in the provider's own way unless it is told otherwise.
    assert any('"/vagrant"' in folder for folder in folders)
    assert [folder for folder in folders if 'type: "rsync"' not in folder] == []


def test_every_setting_is_documented():
    page = (ROOT / "docs/vm.md").read_text()
    assert set(re.findall(r"WANLAB_\w+", VAGRANTFILE)) == set(re.findall(r"WANLAB_\w+", page))


def test_the_live_page_is_tunnelled_from_loopback_to_loopback():
    assert f'"-L", "127.0.0.1:{USUAL_PORT}:127.0.0.1:{USUAL_PORT}"' in VAGRANTFILE
