# WANLAB_BOX names another Debian 12 or Ubuntu 24.04 box. Vagrant picks amd64 or arm64 to suit the host.
Vagrant.configure("2") do |config|
  config.vm.box = ENV.fetch("WANLAB_BOX", "cloud-image/debian-12")
  config.vm.hostname = "wanlab"
  cpus = Integer(ENV.fetch("WANLAB_CPUS", "2"))
  memory = Integer(ENV.fetch("WANLAB_MEMORY", "4096"))

  config.vm.provider "virtualbox" do |machine, override|
    machine.cpus = cpus
    machine.memory = memory
    override.vm.synced_folder ".", "/vagrant", type: "virtualbox"
  end

  config.vm.provider "libvirt" do |machine, override|
    machine.cpus = cpus
    machine.memory = memory
    override.vm.synced_folder ".", "/vagrant", type: "nfs", nfs_version: 4, nfs_udp: false
  end

  # A shared folder cannot hold the links of a virtual environment. So the code is copied, and only results go back.
  config.vm.provision "shell", privileged: false, inline: <<~SHELL
    set -eu
    mkdir -p ~/wanlab /vagrant/results
    tar -C /vagrant --exclude=./.venv --exclude=./build --exclude=./results --exclude=./.vagrant -c . | tar -C ~/wanlab -x
    ln -sfn /vagrant/results ~/wanlab/results
    bash ~/wanlab/run setup
    sudo ln -sf ~/wanlab/.venv/bin/wanlab /usr/local/bin/wanlab
  SHELL
end
