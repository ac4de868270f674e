//! The kernel's receive timestamps, where there are any.

use std::time::{Instant, SystemTime};

use crate::arrival::Stamp;

/// A reading of the wall clock, on which the kernel stamps, tied to the monotonic clock.
#[derive(Clone, Copy)]
pub(crate) struct Clocks {
    pub monotonic: Stamp,
    wall: SystemTime,
}

impl Clocks {
    pub fn now() -> Self {
        let (before, wall) = (Instant::now(), SystemTime::now());
        let monotonic = Stamp::since(before);
        Self { monotonic, wall }
    }

    /// The monotonic time at which the wall clock showed `wall`, if that has not been set since.
    fn convert(&self, wall: SystemTime) -> Option<Stamp> {
        let shift = |instant: Instant| match self.wall.duration_since(wall) {
            Ok(age) => instant.checked_sub(age),
            Err(ahead) => instant.checked_add(ahead.duration()),
        };
        Some(Stamp {
            earliest: shift(self.monotonic.earliest)?,
            latest: shift(self.monotonic.latest)?,
        })
    }
}

/// Narrows `known` to the kernel's stamp `wall`. Converting it by readings from both before and
/// after keeps the result true if the wall clock was set in between.
pub(crate) fn narrow(known: Stamp, wall: SystemTime, readings: [Clocks; 2]) -> Stamp {
    let [Some(first), Some(second)] = readings.map(|clocks| clocks.convert(wall)) else {
        return known;
    };
    let clamp = |instant: Instant| instant.max(known.earliest).min(known.latest);
    Stamp {
        earliest: clamp(first.earliest.min(second.earliest)),
        latest: clamp(first.latest.max(second.latest)),
    }
}

pub(crate) use platform::{receive, request_kernel_stamps};

#[cfg(target_os = "linux")]
mod platform {
    use std::io::{self, IoSliceMut};
    use std::os::fd::{AsFd, AsRawFd};
    use std::time::SystemTime;

    use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg, setsockopt, sockopt};
    use nix::sys::time::TimeSpec;

    pub fn request_kernel_stamps(socket: &impl AsFd) {
        if let Err(error) = setsockopt(socket, sockopt::ReceiveTimestampns, &true) {
            tracing::debug!("no kernel timestamps: {error}");
        }
    }

    /// Reads, and tells when the last segment that the read touched was received.
    pub fn receive(
        socket: &impl AsFd,
        buffer: &mut [u8],
    ) -> io::Result<(usize, Option<SystemTime>)> {
        let mut control = nix::cmsg_space!(TimeSpec);
        let mut parts = [IoSliceMut::new(buffer)];
        let (fd, flags) = (socket.as_fd().as_raw_fd(), MsgFlags::empty());
        let read = recvmsg::<()>(fd, &mut parts, Some(&mut control), flags)?;
        let mut notes = read.cmsgs().into_iter().flatten();
        let wall = notes.find_map(|note| match note {
            ControlMessageOwned::ScmTimestampns(at) => {
                SystemTime::UNIX_EPOCH.checked_add(at.into())
            }
            _ => None,
        });
        Ok((read.bytes, wall))
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    use std::io;
    use std::os::fd::AsFd;
    use std::time::SystemTime;

    pub fn request_kernel_stamps(_: &impl AsFd) {}

    pub fn receive(
        socket: &impl AsFd,
        buffer: &mut [u8],
    ) -> io::Result<(usize, Option<SystemTime>)> {
        Ok((rustix::io::read(socket, buffer)?, None))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_step_of_the_wall_clock_only_widens_a_stamp() {
        let (origin, second) = (Instant::now(), Duration::from_secs(1));
        let stamp = |earliest, latest| Stamp {
            earliest: origin + second * earliest,
            latest: origin + second * latest,
        };
        let wall = |seconds| SystemTime::UNIX_EPOCH + second * seconds;
        let reading = |at, shown| Clocks { monotonic: stamp(at, at), wall: wall(shown) };
        let narrowed = |shown| narrow(stamp(0, 9), wall(104), [reading(0, 100), reading(9, shown)]);
        assert_eq!(narrowed(109), stamp(4, 4));
        assert_eq!(narrowed(111), stamp(2, 4));
        assert_eq!(narrowed(50), stamp(4, 9));
    }
}
