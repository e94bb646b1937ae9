#!/bin/bash
# Runs inside scripts/can-vm: boots systemd with the installed units, and runs service_checks.sh.
set -euo pipefail

prefix=$1
units=/etc/systemd/system

# The guest's files are read-only. The prefix may lie under a directory that is replaced here.
mkdir /run/{etc,prefix}
cp "$(dirname "$0")/service_checks.sh" /run/
cp -L /etc/{passwd,group,nsswitch.conf,ld.so.cache,os-release} /run/etc/
mount --bind "$prefix" /run/prefix
mount --bind /run/etc /etc
mount -t tmpfs none /var
mount -t tmpfs none /tmp
mount -t cgroup2 none /sys/fs/cgroup
mkdir -p "$prefix" /var/{lib,tmp} "$units"
mount --bind /run/prefix "$prefix"
mount -t tmpfs -o mode=755 none "$prefix/etc/drivemaster"
systemd-id128 new >/etc/machine-id
echo "127.0.0.1 device-server" >/etc/hosts
echo "operators:x:4321:" >>/etc/group
systemd-sysusers "$prefix/lib/sysusers.d/drivemaster.conf"
chgrp dialout /dev/ttyS1 # As udev would.
chmod 660 /dev/ttyS1

# No other units exist, which keeps the boot short.
cp "$prefix"/lib/systemd/system/* /lib/systemd/system/systemd-journald.{service,socket} "$units"
printf '[Unit]\nWants=systemd-journald.service\nAfter=systemd-journald.service\n' >"$units/sysinit.target"

# The sandbox would hide a prefix under /home or /tmp.
for unit in drivemaster drivemaster@; do
    mkdir "$units/$unit.service.d"
    printf '[Service]\nBindReadOnlyPaths="%s"\n' "$prefix" >"$units/$unit.service.d/prefix.conf"
done
cat >"$units/checks.service" <<UNIT
[Unit]
SuccessAction=exit-force
FailureAction=exit-force
[Service]
Type=oneshot
ExecStart=/bin/bash /run/service_checks.sh "$prefix"
StandardOutput=file:/run/shared/checks.log
UNIT
exec unshare --pid --fork --mount-proc env container=other SYSTEMD_UNIT_PATH="$units" \
    SYSTEMD_GENERATOR_PATH=/none SYSTEMD_ENVIRONMENT_GENERATOR_PATH=/none \
    /lib/systemd/systemd --system --show-status=no --unit=checks.service
