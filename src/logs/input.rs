//! Opens a file or a pipe, and unpacks it if its first bytes say that it is compressed.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};
use flate2::read::MultiGzDecoder;
use tokio_util::sync::CancellationToken;

use crate::text::Diagnostic;

/// How often a reader that waits for input checks whether it has been told to stop.
pub(super) const POLL: Duration = Duration::from_millis(20);
const CHUNK: usize = 1 << 16;

pub(super) type Bytes = Box<dyn Read + Send>;

/// The unpacked bytes of a log.
pub(crate) struct Input {
    /// What stands for it in messages.
    pub(crate) name: PathBuf,
    pub(crate) bytes: Bytes,
    /// Its first four bytes, which `bytes` will give too.
    pub(crate) start: Vec<u8>,
    /// Whether it is a pipe or a terminal, which may never end.
    pub(crate) is_endless: bool,
}

/// `-` stands for standard input.
pub(crate) fn name_of(path: &Path) -> &Path {
    if path == Path::new("-") { Path::new("standard input") } else { path }
}

pub(super) fn unreadable(error: &io::Error, name: &Path) -> Diagnostic {
    Diagnostic::new(format!("cannot be read: {error}")).in_file(name)
}

/// An open input: a regular file, or a pipe or terminal, on which a read may block for ever.
pub(super) enum Opened {
    File(File),
    Pipe(Bytes),
}

impl Opened {
    pub(super) fn at(path: &Path) -> Result<Self, Diagnostic> {
        if path == Path::new("-") {
            return Ok(Self::Pipe(Box::new(io::stdin())));
        }
        let open = || {
            let file = File::open(path)?;
            let kind = file.metadata()?.file_type();
            let may_wait = !kind.is_file() && !kind.is_dir();
            Ok(if may_wait { Self::Pipe(Box::new(file)) } else { Self::File(file) })
        };
        open().map_err(|error| unreadable(&error, path))
    }
}

impl Input {
    /// Opens `path`, or standard input for `-`. A pipe reads as ended once `stop` is cancelled.
    pub(crate) fn open(path: &Path, stop: &CancellationToken) -> Result<Self, Diagnostic> {
        let name = name_of(path);
        match Opened::at(path)? {
            Opened::File(file) => Self::of(Box::new(file), name),
            Opened::Pipe(pipe) => {
                let pipe = Pipe::new(pipe, stop.clone(), |_| {});
                let pipe = pipe.map_err(|error| unreadable(&error, name))?;
                Ok(Self { is_endless: true, ..Self::of(Box::new(pipe), name)? })
            }
        }
    }

    pub(crate) fn of(bytes: Bytes, name: &Path) -> Result<Self, Diagnostic> {
        let (start, bytes) = unpack(bytes).map_err(|error| unreadable(&error, name))?;
        Ok(Self { name: name.to_owned(), bytes, start, is_endless: false })
    }
}

/// The first four bytes of `input`, and then all of it again.
fn peek(mut input: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut start = Vec::new();
    input.by_ref().take(4).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}

/// Unpacks `input` if it is gzip or zstd, and returns the first four unpacked bytes and then all of
/// them. Other compressed formats are refused by name, not read as garbled text.
fn unpack(input: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let (start, input) = peek(input)?;
    let refuse = |tool| {
        Err(io::Error::other(format!("only gzip and zstd are unpacked: pipe it through `{tool}`")))
    };
    match start[..] {
        [0x1f, 0x8b, ..] => peek(Box::new(Unpacking("gzip", MultiGzDecoder::new(input)))),
        // The second is a skippable frame, with which `pzstd` starts.
        [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
            peek(Box::new(Unpacking("zstd", zstd::Decoder::new(input)?)))
        }
        [0xfd, b'7', b'z', b'X'] => refuse("xzcat"),
        [b'B', b'Z', b'h', b'1'..=b'9'] => refuse("bzcat"),
        [0x04, 0x22, 0x4d, 0x18] => refuse("lz4cat"),
        _ => Ok((start, input)),
    }
}

/// A decoder, and the name of its format for its errors.
struct Unpacking<R>(&'static str, R);

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("its {} data is damaged or cut off ({error})", self.0),
            )
        })
    }
}

/// A pipe whose reader can stop waiting. A thread of its own does the read that may block for ever.
pub(super) struct Pipe<F> {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: Cursor<Vec<u8>>,
    stop: CancellationToken,
    /// Called with `true` each time that a wait finds nothing to read, and with `false` when
    /// something comes.
    on_wait: F,
}

impl<F: FnMut(bool)> Pipe<F> {
    pub(super) fn new(mut pipe: Bytes, stop: CancellationToken, on_wait: F) -> io::Result<Self> {
        let (sender, chunks) = crossbeam_channel::bounded(4);
        let read_ahead = move || {
            let mut buffer = vec![0; CHUNK];
            loop {
                let chunk = match pipe.read(&mut buffer) {
                    Ok(0) => break,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|count| buffer[..count].to_vec()),
                };
                if sender.send(chunk).is_err() {
                    break;
                }
            }
        };
        thread::Builder::new().name("pipe".into()).spawn(read_ahead)?;
        Ok(Self { chunks, chunk: Cursor::default(), stop, on_wait })
    }
}

impl<F: FnMut(bool)> Read for Pipe<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.chunk.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            match self.chunks.recv_timeout(POLL) {
                Ok(chunk) => {
                    (self.on_wait)(false);
                    self.chunk = Cursor::new(chunk?);
                }
                Err(RecvTimeoutError::Timeout) if !self.stop.is_cancelled() => (self.on_wait)(true),
                Err(_) => return Ok(0),
            }
        }
    }
}
