#!/usr/bin/env python3
"""A bridge from tioco's JSON lines, on stdin and stdout, to a binary protocol over TCP.

Copy it and change the two tables. The protocol here is a thermostat's: a frame is one
byte of type, then a payload whose big-endian layout depends on that type.

    tioco run CASE.json --tm 5 --exec 'python3 bridge.py 127.0.0.1 9000' --ready ready
"""

import json
import select
import socket
import struct
import sys

# Port -> frame type and payload layout, in the notation of the struct module.
STIMULI = {"SetTarget": (0x01, ">h"), "Read": (0x02, "")}
# Frame type -> port and payload layout.
OBSERVATIONS = {0x81: ("Temperature", ">h?"), 0x82: ("Alarm", "")}


def send_stimulus(system: socket.socket, line: bytes) -> None:
    # An exception ends the bridge, and the run is an ERROR. Dropping the stimulus
    # instead would fail a correct system.
    message = json.loads(line)
    kind, layout = STIMULI[message["port"]]
    system.sendall(bytes([kind]) + struct.pack(layout, *message["args"]))


def report_observation(system: socket.socket) -> None:
    header = system.recv(1)
    if not header:
        sys.exit("the system closed the connection")
    if header[0] not in OBSERVATIONS:
        # A line that is no message is a wrong output, and so is this frame.
        print(f"unknown frame type 0x{header.hex()}", flush=True)
        sys.exit(1)
    port, layout = OBSERVATIONS[header[0]]
    size = struct.calcsize(layout)
    args = struct.unpack(layout, system.recv(size, socket.MSG_WAITALL) if size else b"")
    # Without the flush, a buffer would make the system look late.
    print(json.dumps({"port": port, "args": args}), flush=True)


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit("usage: bridge.py HOST PORT")
    system = socket.create_connection((sys.argv[1], int(sys.argv[2])))
    system.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # Unbuffered, since select cannot see a line that waits in a buffer.
    with system, open(sys.stdin.fileno(), "rb", buffering=0) as tester:
        print("ready", file=sys.stderr, flush=True)
        while True:
            readable, _, _ = select.select([system.fileno(), tester.fileno()], [], [])
            if system.fileno() in readable:
                report_observation(system)
            elif line := tester.readline():
                send_stimulus(system, line)
            else:
                return


if __name__ == "__main__":
    main()
