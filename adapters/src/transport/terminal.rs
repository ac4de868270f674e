//! Pseudo-terminals and serial devices.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::path::Path;

use rustix::fs::{Mode, OFlags, open};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{
    ControlModes, InputModes, LocalModes, OptionalActions, Winsize, tcgetattr, tcsetattr,
    tcsetwinsize,
};

use crate::link::{Parity, Serial};

/// So large that no line editor wraps a line, and no pager stops at the end of a page.
const WINDOW: Winsize = Winsize { ws_row: 4096, ws_col: 4096, ws_xpixel: 0, ws_ypixel: 0 };

fn open_device(path: impl rustix::path::Arg, flags: OFlags) -> io::Result<OwnedFd> {
    Ok(open(path, flags | OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty())?)
}

/// A new pseudo-terminal: our side, and the side for a process.
///
/// It echoes nothing and edits no line, which would cut a long one short. `is_for_text` keeps the
/// two things that a person's keyboard relies on: Return gives a newline, and Ctrl-C a signal.
pub(crate) fn pair(is_for_text: bool) -> io::Result<(File, OwnedFd)> {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY;
    #[cfg(target_os = "linux")]
    let flags = flags | OpenptFlags::CLOEXEC;
    let ours = openpt(flags)?;
    rustix::io::fcntl_setfd(&ours, rustix::io::FdFlags::CLOEXEC)?;
    grantpt(&ours)?;
    unlockpt(&ours)?;
    let theirs = open_device(ptsname(&ours, Vec::new())?, OFlags::empty())?;
    let mut modes = tcgetattr(&theirs)?;
    modes.make_raw();
    modes.input_modes.set(InputModes::ICRNL, is_for_text);
    modes.local_modes.set(LocalModes::ISIG, is_for_text);
    tcsetattr(&theirs, OptionalActions::Now, &modes)?;
    tcsetwinsize(&theirs, WINDOW)?;
    rustix::io::ioctl_fionbio(&ours, true)?;
    Ok((ours.into(), theirs))
}

/// Opens a serial device for raw bytes of 8 bits, with no flow control.
pub(super) fn serial(path: &Path, settings: &Serial) -> io::Result<File> {
    let device = open_device(path, OFlags::NONBLOCK)?;
    let no_terminal = |_| io::Error::new(ErrorKind::InvalidInput, "it is no serial device");
    let mut modes = tcgetattr(&device).map_err(no_terminal)?;
    modes.make_raw();
    modes.input_modes -= InputModes::IXOFF;
    let control = &mut modes.control_modes;
    *control |= ControlModes::CLOCAL | ControlModes::CREAD;
    *control -= ControlModes::CRTSCTS;
    control.set(ControlModes::PARENB, settings.parity.is_some());
    control.set(ControlModes::PARODD, settings.parity == Some(Parity::Odd));
    control.set(ControlModes::CSTOPB, settings.two_stop_bits);
    if let Some(baud) = settings.baud {
        modes.set_speed(baud)?;
    }
    tcsetattr(&device, OptionalActions::Now, &modes)?;
    Ok(device.into())
}
