//! Captures that are built here, packet by packet.
