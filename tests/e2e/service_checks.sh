#!/bin/bash
# Runs as a unit under the systemd that service_guest.sh boots. A simulated PL/X is on ttyS1.
set -eEuo pipefail

prefix=$1
PATH=$prefix/bin:$PATH
export SYSTEMD_IGNORE_CHROOT=1
trap 'echo "failed at line $LINENO"; journalctl -n 30 -o cat' ERR

wait_for() {
    local deadline=$((SECONDS + 120))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || { echo "timed out: $*" && return 1; }
        sleep 0.3
    done
}

passed() { echo "passed: $1 (${SECONDS}s)"; }
property() { systemctl show --value -p "$1" "${2:-drivemaster}"; }
property_is() { [[ $(property "$1") == "$2" ]]; }
is_valid() { [[ $(drivectl "${@:2}" --json status "$1") == *'"status_valid":true'* ]]; }
serves_speed() { mbpoll -0 -1 -o 10 -a "$1" -r 9904 127.0.0.1; }

# configure [MORE-CONTROL-SETTINGS]
configure() {
    cat >"$prefix/etc/drivemaster/drivemaster.conf" <<CONF
control = { ${1:-} };
buses = ({ name = "line"; protocol = "ansi"; device = "/dev/ttyS1"; baud = 9600; format = "7E1";
           timeout_ms = 5000;
           drops = ({ name = "a"; profile = "plx"; address = "16"; unit = 1; max_age_ms = 20000; }); },
         { name = "net"; protocol = "devicenet"; device = "can0"; bitrate = 250000; scan_ms = 500;
           timeout_ms = 5000;
           drops = ({ name = "b"; profile = "flexpak3000"; address = 5; unit = 2;
                      packet_rate_ms = 5000; max_age_ms = 20000; }); });
CONF
}

ip link set can1 up type can bitrate 250000
drivesim --can can1 --baud 250000 flexpak3000 5 >/dev/null &
drivesim --listen 127.0.0.1:4001 plx 16 >/dev/null &
configure

systemctl start drivemaster
pid=$(property MainPID)
[[ $(stat -c %U "/proc/$pid" /var/lib/drivemaster) == $'drivemaster\ndrivemaster' ]]
grep -q '^Seccomp:.2' "/proc/$pid/status"
wait_for serves_speed 1
wait_for serves_speed 2
[[ $(stty -a -F /dev/ttyS1) == *"speed 9600 "*[[:space:]]"parenb -parodd -cmspar cs7 "*" -cstopb "* ]]
grep -q '^1: uart:16550A' /proc/tty/driver/serial
passed "a UART at 7E1 and a CAN link are served on port 502"

configure 'watch_group = "operators";'
systemctl reload drivemaster
wait_for setpriv --reuid 1234 --regid 4321 --clear-groups /run/prefix/bin/drivectl status
property_is MainPID "$pid"
passed "a reload looks up a group"

systemctl stop drivemaster
systemctl start drivemaster.socket
property_is ActiveState inactive
wait_for is_valid a
wait_for serves_speed 1
[[ $(stat -c %a /run/drivemaster/control.sock) == 666 ]]
passed "a client starts the daemon through the socket unit"

kill -STOP "$(property MainPID)"
wait_for property_is NRestarts 1
wait_for serves_speed 1
wait_for is_valid b
[[ $(journalctl -o cat) == *"Watchdog timeout"* ]]
passed "the watchdog restarts a stalled daemon"

systemctl stop drivemaster
property_is Result success
[[ $(property ActiveState drivemaster.socket) == inactive ]]
passed "a stop closes the sockets"

cat >"$prefix/etc/drivemaster/mill.conf" <<CONF
control = { socket = "/run/drivemaster-mill/control.sock"; };
state_dir = "/var/lib/drivemaster-mill";
modbus = { listen = "127.0.0.1:503"; };
buses = ({ name = "far"; protocol = "ansi"; device = "tcp:device-server:4001"; baud = 9600;
           timeout_ms = 5000;
           drops = ({ name = "c"; profile = "plx"; address = "16"; unit = 1; max_age_ms = 20000; }); });
CONF
cp "$prefix/share/doc/drivemaster/examples/realtime.conf" /etc/systemd/system/drivemaster@.service.d/
systemctl start drivemaster@mill
wait_for is_valid c -s /run/drivemaster-mill/control.sock
pid=$(property MainPID drivemaster@mill)
[[ $(ps -L -o cls= -p "$pid" | tr -d ' \n') == FFTS* ]]
grep -q '^VmLck:.*[1-9]' "/proc/$pid/status"
passed "an instance looks up a host, at real-time priority and locked in RAM"
