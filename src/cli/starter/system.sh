#!/bin/sh
# The system under test: a tank that reads "ADD 30", and answers "LEVEL 30" or "FULL".
capacity=${1:-100}
level=0
echo ready >&2
while read -r _ litres; do
    if [ $((level + litres)) -le "$capacity" ]; then
        level=$((level + litres))
        echo "LEVEL $level"
    else
        echo FULL
    fi
done
