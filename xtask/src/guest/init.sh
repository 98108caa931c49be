# The guest's first process: makes the host's files its root, runs /job/command.sh, powers off.
# Any failure ends it, which panics the kernel and so stops QEMU.
set -e
. /job/settings.sh
nine=trans=virtio,version=9p2000.L,msize=512000

# Writes land in the guest's memory, and never reach the host.
/busybox mkdir /host /changes /new
/busybox mount -t 9p -o "$nine,ro,cache=loose" host /host
/busybox mount -t tmpfs tmpfs /changes
/busybox mkdir /changes/files /changes/work
/busybox mount -t overlay -o lowerdir=/host,upperdir=/changes/files,workdir=/changes/work root /new

/busybox mount -t proc proc /new/proc
/busybox mount -t sysfs sysfs /new/sys
/busybox mount -t cgroup2 cgroup2 /new/sys/fs/cgroup
/busybox mount -t devtmpfs devtmpfs /new/dev
/busybox mount -t tmpfs -o mode=755 tmpfs /new/run
/busybox mkdir -p /new/dev/pts /new/dev/shm /new/run/job /new/run/lock /new/lib/modules
/busybox mount -t devpts devpts /new/dev/pts
/busybox mount -t tmpfs tmpfs /new/dev/shm
/busybox ln -s /proc/self/fd /new/dev/fd
/busybox ln -s fd/0 /new/dev/stdin
/busybox ln -s fd/1 /new/dev/stdout
/busybox ln -s fd/2 /new/dev/stderr
/busybox mount -o bind "/host$kernel/lib/modules" /new/lib/modules
if [ -n "$share" ]; then /busybox mount -t 9p -o "$nine" share "/new$share"; fi
/busybox mount -o move /job /new/run/job
/busybox cp /busybox /new/run/busybox

exec /busybox switch_root /new /run/busybox sh -ec '
    /run/busybox ip link set lo up
    /run/busybox hostname localhost
    /sbin/modprobe --all tun veth bridge sch_netem sch_red sch_fq sch_htb tcp_bbr tcp_htcp tcp_vegas
    /run/busybox dmesg -c >/dev/null
    status=0
    /bin/sh /run/job/command.sh </dev/null >>/run/job/stdout 2>>/run/job/stderr || status=$?
    /run/busybox dmesg >/run/job/dmesg
    echo $status >/run/job/status
    /run/busybox sync
    /run/busybox reboot -f
'
