#!/bin/sh
# Usage: enrol-simulated-station.sh SERVER_URL
# Stores a simulated master with example limits, and leaves a station's token in ./token. Once.
set -eu
umask 077
if [ ! -e master-stored ]; then
    paintqc master measure SIMULATED-SILVER multiangle:sim --server "$1" \
        --name "Simulated silver, example limits" --average 1.4 --maximum 2
    touch master-stored
fi
if [ ! -s token ]; then
    paintqc token create simulated-line --role station > token
fi
