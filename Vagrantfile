# See docs/vm.md. Vagrant picks amd64 or arm64 to suit the host.
require "fileutils"
require "tmpdir"

Vagrant.configure("2") do |config|
  config.vm.box = ENV.fetch("WANLAB_BOX", "cloud-image/debian-12")
  config.vm.hostname = "wanlab"
  cpus = Integer(ENV.fetch("WANLAB_CPUS", "2"))
  memory = Integer(ENV.fetch("WANLAB_MEMORY", "4096"))

  config.vm.provider "virtualbox" do |machine|
    machine.cpus = cpus
    machine.memory = memory
  end

  config.vm.provider "libvirt" do |machine|
    machine.cpus = cpus
    machine.memory = memory
    machine.driver = ENV.fetch("WANLAB_DRIVER", "kvm")
  end

  # The live page listens on the guest's loopback, which a forwarded port does not reach, and a tunnel does.
  config.ssh.extra_args = ["-L", "127.0.0.1:8765:127.0.0.1:8765"]

  # Files travel over SSH: Debian's arm64 kernel has no vboxsf, and NFS needs a server on the host.
  config.vm.allow_fstab_modification = false
  config.nfs.functional = false
  config.vm.synced_folder ".", "/vagrant", type: "rsync", disabled: false,
    rsync__exclude: %w[/.venv* /build /dist /results *.egg-info __pycache__ .*_cache]

  # Each sync resets /vagrant, so the user works in a copy.
  config.vm.provision "shell", privileged: false, inline: <<~SHELL
    set -eu
    mkdir -p ~/wanlab/results
    rsync -a /vagrant/ ~/wanlab
    bash ~/wanlab/run setup
    sudo ln -sf ~/wanlab/.venv/bin/wanlab /usr/local/bin/wanlab
  SHELL

  fetch_results = proc do |trigger|
    trigger.ruby do |env, machine|
      next unless machine.state.id == :running && machine.communicate.ready?
      guest = machine.communicate
      next unless guest.test('test -n "$(ls -A ~/wanlab/results)"')

      # A folder of their own, so that they never replace results made on the host.
      target = env.root_path.join("results", "vm")
      FileUtils.mkdir_p(target)
      Dir.mktmpdir do |scratch|
        archive = File.join(scratch, "results.tar")
        # Status 1 means that a run is still writing.
        guest.execute("sudo tar -C ~/wanlab/results -c . >~/.results.tar || test $? = 1")
        guest.download(".results.tar", archive)
        guest.execute("rm ~/.results.tar")
        # Vagrant itself needs bsdtar, so every host has it.
        unpacked = Vagrant::Util::Subprocess.execute("bsdtar", "-xof", archive, "-C", target.to_s)
        raise "Cannot unpack the VM's results into #{target}: #{unpacked.stderr}" unless unpacked.exit_code.zero?
      end
      machine.ui.info("The VM's results are in #{target}")
    end
  end
  config.trigger.after(:ssh_run, &fetch_results)
  config.trigger.before(:halt, :suspend, :reload, :destroy, &fetch_results)
end
