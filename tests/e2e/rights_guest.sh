#!/bin/bash
# Runs inside scripts/can-vm, where it is root: drivectl as other users. Prints each exit status.
set -euo pipefail

PATH=$1/bin:$PATH
export DRIVEMASTER_SOCKET=$TMPDIR/control.sock
cp "$1/bin/drivectl" "$TMPDIR/" # The others may have no way into the build directory.

cat >"$TMPDIR/site.conf" <<CONF
control = { socket = "$DRIVEMASTER_SOCKET"; watch_group = 2001; command_group = 2002; };
buses = ({ name = "line"; protocol = "ansi"; device = "/nonexistent";
           drops = ({ name = "a"; profile = "plx"; address = 16; unit = 1; writable = true; }); });
CONF
drivemasterd -c "$TMPDIR/site.conf" 2>daemon.log &
until drivectl status >/dev/null 2>&1; do
    kill -0 $!
    sleep 0.3
done

# try WHO GROUP OTHER-GROUPS
try() {
    local statuses=() command
    for command in status events "set a 62 1" reload; do
        # shellcheck disable=SC2086 # The command is several words.
        setpriv --reuid 1234 --regid "$2" --groups "$3" "$TMPDIR/drivectl" $command \
            >/dev/null 2>&1 && statuses+=(0) || statuses+=($?)
    done
    echo "$1: ${statuses[*]}"
}

try stranger 3000 3000
try watcher 2001 3000
try commander 3000 3000,2002
kill $!
wait $!
