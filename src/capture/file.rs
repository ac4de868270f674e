//! Reads the packets of a pcap or pcapng file, one at a time.

use std::io::{self, BufReader, ErrorKind, Read};

use pcap_parser::{Block, InterfaceDescriptionBlock, OptionCode, PcapHeader};

/// Nanoseconds since 1970.
pub(super) type Nanos = i64;
pub(super) const SECOND: Nanos = 1_000_000_000;

/// The most bytes in one packet, or in one block of pcapng.
const MAX_RECORD: usize = 16 << 20;
const MAX_INTERFACES: usize = 1 << 16;

const PCAP_HEADER: usize = 24;
const SECTION_HEADER: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const BIG_ENDIAN_SECTION: [u8; 4] = [0x1a, 0x2b, 0x3c, 0x4d];
/// A block's type and length, and the first word after them.
const BLOCK_START: usize = 12;
const OBSOLETE_PACKET_BLOCK: u32 = 2;

/// Whether a file that starts with these bytes is a capture.
pub(crate) fn is_capture(first_bytes: &[u8]) -> bool {
    // With microseconds, and with nanoseconds.
    const PCAP: [u32; 2] = [0xa1b2_c3d4, 0xa1b2_3c4d];
    first_bytes.first_chunk().is_some_and(|&magic| {
        magic == SECTION_HEADER
            || PCAP.contains(&u32::from_le_bytes(magic))
            || PCAP.contains(&u32::from_be_bytes(magic))
    })
}

#[derive(Debug, thiserror::Error)]
pub(super) enum FileError {
    #[error("cannot be read: {0}")]
    Io(io::Error),
    #[error("the file is cut short")]
    CutShort,
    #[error("the file is damaged: its {0} is not valid")]
    Damaged(&'static str),
    #[error("a record declares {0} bytes, and the limit is {limit} MiB", limit = MAX_RECORD >> 20)]
    TooLong(usize),
    #[error("its packets have no timestamps, or are in an obsolete block; save it with `editcap`")]
    NoTimestamps,
}

impl From<io::Error> for FileError {
    fn from(error: io::Error) -> Self {
        if error.kind() == ErrorKind::UnexpectedEof { Self::CutShort } else { Self::Io(error) }
    }
}

/// A frame as it was captured.
#[derive(Debug)]
pub(super) struct Packet {
    pub(super) time: Nanos,
    pub(super) interface: u32,
    /// What kind of header it starts with, by the number that tcpdump.org gives it.
    pub(super) link_type: u16,
    pub(super) bytes: Vec<u8>,
    /// Whether the snap length has cut its end off.
    pub(super) is_cut: bool,
}

/// A reader of one file. It holds one record at a time, so a capture of any size can be piped in.
pub(super) struct CaptureFile {
    input: BufReader<Box<dyn Read + Send>>,
    record: Vec<u8>,
    /// `None` in pcapng.
    header: Option<PcapHeader>,
    is_big_endian: bool,
    /// Those of the present section of pcapng.
    interfaces: Vec<Interface>,
}

struct Interface {
    link_type: u16,
    ticks_per_second: i128,
    /// Seconds to add to each timestamp.
    offset: i64,
}

impl CaptureFile {
    pub(super) fn open(input: Box<dyn Read + Send>) -> Result<Self, FileError> {
        let mut file = Self {
            input: BufReader::with_capacity(1 << 16, input),
            record: Vec::new(),
            header: None,
            is_big_endian: false,
            interfaces: Vec::new(),
        };
        file.fill_to(BLOCK_START)?;
        if file.record.starts_with(&SECTION_HEADER) {
            file.block()?;
            return Ok(file);
        }
        file.fill_to(PCAP_HEADER)?;
        let header = pcap_parser::parse_pcap_header(&file.record);
        let (_, header) = header.map_err(|_| FileError::Damaged("header"))?;
        file.is_big_endian = header.is_bigendian();
        file.header = Some(header);
        Ok(file)
    }

    pub(super) fn next(&mut self) -> Result<Option<Packet>, FileError> {
        loop {
            self.record.clear();
            match self.fill_to(BLOCK_START) {
                Err(FileError::CutShort) if self.record.is_empty() && self.ends_well() => {
                    return Ok(None);
                }
                filled => filled?,
            }
            let packet = if self.header.is_some() { Some(self.frame()?) } else { self.block()? };
            if packet.is_some() {
                return Ok(packet);
            }
        }
    }

    /// Whether the input has really ended. A compressed stream that is cut short gives an error on
    /// every read, even if the cut falls between two packets.
    fn ends_well(&mut self) -> bool {
        self.input.read(&mut [0]).is_ok()
    }

    /// Reads until the record has `length` bytes. No memory is set aside for bytes that never come.
    fn fill_to(&mut self, length: usize) -> Result<(), FileError> {
        if length > MAX_RECORD {
            return Err(FileError::TooLong(length));
        }
        let missing = length.saturating_sub(self.record.len());
        match (&mut self.input).take(missing as u64).read_to_end(&mut self.record)? {
            read if read < missing => Err(FileError::CutShort),
            _ => Ok(()),
        }
    }

    /// The word at this position of the record, which has been read.
    fn word(&self, at: usize) -> u32 {
        let bytes = std::array::from_fn(|index| self.record[at + index]);
        if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }

    /// Reads the rest of a packet of pcap.
    fn frame(&mut self) -> Result<Packet, FileError> {
        self.fill_to((self.word(8) as usize).saturating_add(16))?;
        let parsed = match self.is_big_endian {
            true => pcap_parser::parse_pcap_frame_be(&self.record),
            false => pcap_parser::parse_pcap_frame(&self.record),
        };
        let ((_, frame), header) =
            parsed.ok().zip(self.header.as_ref()).ok_or(FileError::Damaged("record"))?;
        let tick = if header.is_nanosecond_precision() { 1 } else { 1000 };
        Ok(Packet {
            time: Nanos::from(frame.ts_sec) * SECOND + Nanos::from(frame.ts_usec) * tick,
            interface: 0,
            // The upper bits say whether frames end in a checksum.
            link_type: header.network.0 as u16,
            bytes: frame.data.to_vec(),
            is_cut: frame.caplen < frame.origlen,
        })
    }

    /// Reads the rest of a block of pcapng, which may be a packet.
    fn block(&mut self) -> Result<Option<Packet>, FileError> {
        if self.record.starts_with(&SECTION_HEADER) {
            self.is_big_endian = self.record[8..] == BIG_ENDIAN_SECTION;
            self.interfaces.clear();
        }
        let (kind, length) = (self.word(0), self.word(4) as usize);
        self.fill_to(length)?;
        if length < BLOCK_START || self.word(length - 4) as usize != length {
            return Err(FileError::Damaged("block length"));
        }
        match kind {
            pcap_parser::SHB_MAGIC | pcap_parser::IDB_MAGIC | pcap_parser::EPB_MAGIC => {}
            pcap_parser::SPB_MAGIC | OBSOLETE_PACKET_BLOCK => return Err(FileError::NoTimestamps),
            _ => return Ok(None),
        }
        let parsed = match self.is_big_endian {
            true => pcap_parser::parse_block_be(&self.record),
            false => pcap_parser::parse_block_le(&self.record),
        };
        match parsed.map_err(|_| FileError::Damaged("block"))?.1 {
            Block::InterfaceDescription(block) if self.interfaces.len() < MAX_INTERFACES => {
                let interface = Interface::of(&block, self.is_big_endian);
                self.interfaces.push(interface.ok_or(FileError::Damaged("time resolution"))?);
                Ok(None)
            }
            Block::EnhancedPacket(block) => {
                let interface = self.interfaces.get(block.if_id as usize);
                let interface = interface.ok_or(FileError::Damaged("interface number"))?;
                let ticks = u64::from(block.ts_high) << 32 | u64::from(block.ts_low);
                Ok(Some(Packet {
                    time: interface.time_of(ticks).ok_or(FileError::Damaged("timestamp"))?,
                    interface: block.if_id,
                    link_type: interface.link_type,
                    bytes: block.data.iter().take(block.caplen as usize).copied().collect(),
                    is_cut: block.caplen < block.origlen,
                }))
            }
            _ => Ok(None),
        }
    }
}

impl Interface {
    /// `pcap-parser` 0.17 refuses every resolution that is a power of two, and reads the offset as
    /// little-endian in any section, so those two options are decoded here.
    fn of(block: &InterfaceDescriptionBlock, is_big_endian: bool) -> Option<Self> {
        let base: i128 = if block.if_tsresol & 0x80 == 0 { 10 } else { 2 };
        let offset = block.options.iter().find(|it| it.code == OptionCode::IfTsoffset);
        let offset = offset.and_then(|it| it.value().first_chunk().copied()).unwrap_or_default();
        Some(Self {
            link_type: block.linktype.0 as u16,
            ticks_per_second: base.checked_pow((block.if_tsresol & 0x7f).into())?,
            offset: if is_big_endian {
                i64::from_be_bytes(offset)
            } else {
                i64::from_le_bytes(offset)
            },
        })
    }

    /// `None` before 1970, and after some two centuries, so that no sum of times overflows.
    fn time_of(&self, ticks: u64) -> Option<Nanos> {
        let second = i128::from(SECOND);
        let time =
            i128::from(ticks) * second / self.ticks_per_second + i128::from(self.offset) * second;
        Nanos::try_from(time).ok().filter(|it| (0..Nanos::MAX / 4 * 3).contains(it))
    }
}
