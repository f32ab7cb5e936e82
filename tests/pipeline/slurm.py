"""A real one-node SLURM on loopback, from Debian's slurmctld, slurmd, slurm-client and munge."""

import contextlib
import os
import socket
import subprocess
import tempfile
from pathlib import Path

import psutil

from tests.pipeline.support import listening_hosts, wait_until

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
KillWait=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def _free_ports():
    with socket.socket() as first, socket.socket() as second:
        first.bind(("127.0.0.1", 0))
        second.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


class Slurm:
    def __init__(self, folder):
        self.environment = {"SLURM_CONF": str(folder / "slurm.conf")}

    def __call__(self, *command, check=True, **options):
        options |= {"env": os.environ | self.environment, "capture_output": True, "text": True}
        result = subprocess.run(command, **options)
        assert not (check and result.returncode), result.stderr
        return result.stdout

    def jobs(self):
        return self("squeue", "--noheader", "--format=%A").split()


@contextlib.contextmanager
def one_node_slurm():
    host = socket.gethostname().partition(".")[0]
    # NoInAddrAny binds to the address of the host's name.
    assert socket.gethostbyname(host) == "127.0.0.1", f"map {host} to 127.0.0.1 in /etc/hosts"
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder = Path(name)
        folder.chmod(0o755)
        slurm = Slurm(folder)

        def daemon(*command):
            log = stack.enter_context(open(folder / f"{command[0]}.out", "w"))
            environment = os.environ | slurm.environment
            process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
            stack.callback(process.wait)
            stack.callback(process.terminate)
            return psutil.Process(process.pid)

        (folder / "slurm.conf").write_text(
            CONFIGURATION.format(host=host, folder=folder, ports=_free_ports())
        )
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        flags = [f"--{flag}={folder}/munge.{suffix}" for flag, suffix in files.items()]
        daemon("munged", "--foreground", *flags)
        wait_until((folder / "munge.socket").exists, 30)
        slurm.daemons = [daemon("slurmctld", "-D"), daemon("slurmd", "-D")]
        wait_until(lambda: "idle" in slurm("sinfo", "--noheader", "--format=%T", check=False), 60)
        assert listening_hosts(slurm.daemons) == {"127.0.0.1"}
        try:
            yield slurm
        finally:
            slurm("scancel", "--partition=main")
            wait_until(lambda: not slurm.jobs())
