# Ends a system under test if tioco dies. $1 is the mark in the limits of the system's processes.
trap '' HUP INT TERM
exec 3<&1 4<&2 >/dev/null 2>&1
marked() { printf '%s\n' /proc/[0-9]*/limits | xargs grep -lF -e "$1" | cut -d/ -f3; }
read -r group
# The input ends when tioco does, however it dies.
read -r _
family=$(marked "$1")
for signal in TERM CONT; do kill -s $signal -- ${family:-"-$group"}; done
sleep 1
# A process may fork between being found and being killed.
for _ in 1 2 3; do kill -s KILL -- $(marked "$1") ${group:+"-$group"}; done
