#!/bin/bash
# Runs inside scripts/can-vm: the daemon against drivesim, on a kernel's own SocketCAN.
set -euo pipefail

PATH=$1/bin:$PATH
export DRIVEMASTER_SOCKET=$TMPDIR/control.sock
trap 'echo "failed at line $LINENO"; tail -n 20 ./*.log' ERR

wait_for() {
    local deadline=$((SECONDS + 120))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || { echo "timed out: $*" && tail -n 20 ./*.log && exit 1; }
        sleep 0.3
    done
}

status_has() { [[ $(drivectl --json status "$1") == *"$2"* ]]; }
motor_has() { [[ $(drivesim tell "$TMPDIR/sim.sock" "$1" show) =~ $2 ]]; }
link_has() { [[ $(ip -details link show "$1") == *"$2"* ]]; }
modbus() { mbpoll -0 -1 -o 10 -p 1502 -a "$1" -r "$2" 127.0.0.1 "${@:3}"; }
speed_is_half() { [[ $(modbus "$1" 9904) =~ \]:[[:space:]]*(49|50)[0-9][0-9]($|[^0-9]) ]]; }

# start_daemon INTERFACE [COMMAND-PREFIX...]
start_daemon() {
    local drop='profile = "flexpak3000"; writable = true; packet_rate_ms = 5000; max_age_ms = 20000;'
    cat >"$TMPDIR/site.conf" <<CONF
control = { socket = "$DRIVEMASTER_SOCKET"; };
modbus = { listen = "127.0.0.1:1502"; allow_write = [ "127.0.0.1" ]; reply_timeout_ms = 9000; };
buses = ({ name = "net"; protocol = "devicenet"; device = "$1"; bitrate = 250000; scan_ms = 200;
           timeout_ms = 5000;
           drops = ({ name = "a"; address = 5; unit = 5; $drop },
                    { name = "b"; address = 6; unit = 6; strobe = true; $drop }); });
CONF
    "${@:2}" drivemasterd -c "$TMPDIR/site.conf" 2>>daemon.log &
    daemon=$!
}

start_sim() {
    drivesim --can "$1" --baud 250000 --control "$TMPDIR/sim.sock" --order "all set P.901 1" \
        --order "6 set P.913 1" --order "6 set ucmm 1" flexpak3000 5 6 >>sim.log &
    sim=$!
}

stop() {
    kill "$1"
    wait "$1"
}

run_both() {
    for mac in 5 6; do
        wait_for status_has "$([[ $mac == 5 ]] && echo a || echo b)" '"status_valid":true'
        modbus "$mac" 32 6 0 >/dev/null
        modbus "$mac" 32 3 2048 >/dev/null
    done
    wait_for speed_is_half 5
    wait_for speed_is_half 6
}

await_both_stopped() {
    wait_for status_has a '"running":false'
    wait_for status_has b '"running":false'
    motor_has 5 "running=0.*starts=$1 "
    motor_has 6 "running=0.*starts=$1 "
}

candump -L vcan0 >capture.candump &
capture=$!
wait_for grep -q vcan0 /proc/net/can/rcvlist_all
start_daemon vcan0
start_sim vcan0
run_both
echo "passed: both poll formats on vcan0"

kill -KILL "$daemon"
wait "$daemon" || true
start_daemon vcan0
await_both_stopped 1
echo "passed: a killed daemon reconnects with the motors stopped"

stop "$sim"
kill "$capture"
ip link delete vcan0
wait_for status_has a "no such interface"
ip link add vcan0 type vcan
start_sim vcan0
await_both_stopped 0
echo "passed: the interface vanishes and returns"
stop "$daemon"
stop "$sim"

without_rights=(setpriv --bounding-set -net_admin)
start_daemon can0 "${without_rights[@]}"
wait_for status_has a "the link is down, and cannot be brought up"
stop "$daemon"
echo "passed: a link that may not be brought up is named"

ip link set can1 up type can bitrate 250000
start_sim can1
start_daemon can0
run_both
link_has can0 "bitrate 250000"
echo "passed: the bit rate is set, and the link brought up"

ip link set can0 down
await_both_stopped 1
link_has can0 "state UP"
echo "passed: the link is taken down, and comes back with the motors stopped"

run_both
stop "$daemon"
motor_has 5 "running=0"
echo "passed: shutdown stops the motors"

ip link set can0 down
ip link set can0 up type can bitrate 125000
start_daemon can0 "${without_rights[@]}"
wait_for grep -q "can0 is set to 125000 bit/s, not 250000" daemon.log
stop "$daemon"
stop "$sim"
echo "passed: a link that may not be changed is used as found"
